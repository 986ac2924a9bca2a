// Each member packs into its own box, and after a barrier the others read it in place. The
// collective makes no difference here, except that joint sums are shared out.
#include "copy/copier.hpp"
#include "transport/channel.hpp"

namespace redist::detail {
namespace {

class SharedMemoryChannel final : public Channel {
 public:
  SharedMemoryChannel(Links links, std::shared_ptr<SharedSegment> segment, const Algebra& algebra)
      : links_(std::move(links)), segment_(std::move(segment)), algebra_(algebra) {}

  void use(std::byte* /*staging*/) override {}
  Index staging_bytes() const override { return 0; }
  int depth() const override { return 1; }

  /// All have posted the last slab, so they have finished reading the boxes of the one before it.
  void start_slab(Index pitch, std::span<std::byte*> slots) override {
    slab_ = segment_->next_slab();
    lay_out_slots(box(segment_->members().rank()), pitch, slots);
  }

  void post(const Load& /*load*/) override {
    segment_->raise(SharedSegment::Counter::posted, slab_);
  }

  void collect(const Load& load, std::span<const std::byte*> received) override {
    segment_->wait_for(SharedSegment::Counter::posted, slab_);
    for (std::size_t index = 0; index < received.size(); ++index) {
      const Link& link = links_.receives[index];
      received[index] = box(link.member) + link.slot * load.pitch;
    }
  }

  bool reduces() const override { return is_joint_sum(links_.collective); }

  const std::byte* reduce(const Load& load) override {
    segment_->barrier();
    const Communicator& members = segment_->members();
    const Index bytes = load.outgoing.empty() ? 0 : load.outgoing[0];
    const Interval share = share_of_sum(bytes, algebra_.size, members.rank(), members.size());
    const Copier copier(algebra_);
    std::byte* total = box(0) + share.begin;
    for (int member = 1; member < members.size(); ++member)
      copier.add(share.size() / algebra_.size, total, box(member) + share.begin, total);
    segment_->barrier();
    return box(0);
  }

  Index shared_bytes() const override { return segment_->bytes_a_member(); }

 private:
  std::byte* box(int member) const { return segment_->box(member, slab_); }

  Links links_;
  std::shared_ptr<SharedSegment> segment_;
  Algebra algebra_;
  Index slab_ = 0;
};

}  // namespace

std::unique_ptr<Channel> shared_memory_channel(Links links, std::shared_ptr<SharedSegment> segment,
                                               const Algebra& algebra) {
  return std::make_unique<SharedMemoryChannel>(std::move(links), std::move(segment), algebra);
}

}  // namespace redist::detail
