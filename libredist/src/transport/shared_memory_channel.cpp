// Each member packs into its own box, and after a barrier the others read it in place. The
// collective makes no difference here, except that joint sums are shared out.
#include "copy/copier.hpp"
#include "transport/channel.hpp"

namespace redist::detail {
namespace {

class SharedMemoryChannel final : public Channel {
 public:
  SharedMemoryChannel(Links links, const Communicator& group,
                      std::shared_ptr<SharedSegment> segment, const Algebra& algebra)
      : links_(std::move(links)),
        communicator_(group),
        segment_(std::move(segment)),
        algebra_(algebra) {}

  void use(std::byte* /*staging*/) override {}
  Index staging_bytes() const override { return 0; }
  bool overlaps() const override { return false; }

  std::byte* outbox() override {
    segment_->next_turn();
    return segment_->box(communicator_.rank());
  }

  void post(const Load& /*load*/) override { segment_->arrive(); }

  void collect(const Load& load, std::span<const std::byte*> received) override {
    segment_->wait(communicator_);
    for (std::size_t index = 0; index < received.size(); ++index) {
      const Link& link = links_.receives[index];
      received[index] = segment_->box(link.member) + link.slot * load.pitch;
    }
  }

  bool reduces() const override { return is_joint_sum(links_.collective); }

  const std::byte* reduce(const Load& load) override {
    segment_->arrive();
    segment_->wait(communicator_);
    const Index bytes = load.outgoing.empty() ? 0 : load.outgoing[0];
    const Interval share =
        share_of_sum(bytes, algebra_.size, communicator_.rank(), communicator_.size());
    const Copier copier(algebra_);
    std::byte* total = segment_->box(0) + share.begin;
    for (int member = 1; member < communicator_.size(); ++member) {
      copier.add(share.size() / algebra_.size, total, segment_->box(member) + share.begin, total);
    }
    segment_->arrive();
    segment_->wait(communicator_);
    return segment_->box(0);
  }

  Index shared_bytes() const override { return 2 * segment_->box_bytes(); }

 private:
  Links links_;
  const Communicator& communicator_;
  std::shared_ptr<SharedSegment> segment_;
  Algebra algebra_;
};

}  // namespace

std::unique_ptr<Channel> shared_memory_channel(Links links, const Communicator& group,
                                               std::shared_ptr<SharedSegment> segment,
                                               const Algebra& algebra) {
  return std::make_unique<SharedMemoryChannel>(std::move(links), group, std::move(segment),
                                               algebra);
}

}  // namespace redist::detail
