#include "exec/one_copy.hpp"

#include <algorithm>

namespace redist::detail {
namespace {

/// Shorter runs of another rank's tile have too many lines that a third rank needs too.
constexpr Index kShortestFarRun = 4 * kLine;

}  // namespace

struct OneCopy::Notice {
  struct Tile {
    bool is_offered;
    SharedAddress address;
    PerMode<Index> strides;
  };

  Tile& at(End end) { return tiles[static_cast<int>(end)]; }

  std::array<Tile, 2> tiles;
  bool reaches_all;
};

OneCopy::OneCopy(const Routing& routing, std::shared_ptr<SharedSegment> segment)
    : routing_(routing),
      segment_(std::move(segment)),
      neighbours_(routing.group().neighbour_memory()) {
  static_assert(sizeof(Notice) <= SharedSegment::kNoticeBytes);
  const Schedule& schedule = routing.schedule();
  may_push_ =
      schedule.slots() == count_of(schedule.sends()) + (schedule.own_outgoing() >= 0 ? 1 : 0);
  far_tiles_.resize(std::max(schedule.outgoing().count(), schedule.incoming().count()));
}

OneCopy::Notice& OneCopy::notice(int member) const {
  return *reinterpret_cast<Notice*>(segment_->notice(member));
}

void OneCopy::publish(End end, const std::byte* data, const Index* strides, bool is_offered) {
  Notice::Tile& tile = notice(routing_.schedule().group().me()).at(end);
  const Shape& extents = end == End::source ? routing_.source_extents() : routing_.target_extents();
  tile.is_offered = is_offered;
  if (!is_offered || (end == End::source ? routing_.source_bytes() : routing_.target_bytes()) == 0)
    return;
  Interval span{0, routing_.algebra().size};
  for (int mode = 0; mode < count_of(extents); ++mode) {
    tile.strides[mode] = strides[mode];
    (strides[mode] < 0 ? span.begin : span.end) += strides[mode] * (extents[mode] - 1);
  }
  const std::optional<SharedAddress> address = shared_address(data, span.begin, span.end);
  tile.is_offered = address.has_value();
  if (address) tile.address = *address;
}

// A barrier always follows the last reading of the notices, here or with the first slab.
std::optional<End> OneCopy::begin(const Tiles& tiles, const Texture& texture) {
  const Index source_run = texture.run_bytes(End::source);
  const Index target_run = texture.run_bytes(End::target);
  // The own tile may have short runs, unless they would have to be transposed one by one.
  if ((texture.transposes() ? std::min(source_run, target_run) : std::max(source_run, target_run)) <
      kShortestFarRun)
    return std::nullopt;
  publish(End::source, tiles.source, tiles.source_strides, source_run >= kShortestFarRun);
  publish(End::target, tiles.target, tiles.target_strides,
          target_run >= kShortestFarRun && may_push_ && tiles.write.scaling == nullptr);
  segment_->barrier();

  const auto all_members = [&](const auto& holds) {
    for (int member = 0; member < routing_.schedule().group().size(); ++member) {
      if (!holds(notice(member))) return false;
    }
    return true;
  };
  const bool can_pull = all_members([](Notice& of) { return of.at(End::source).is_offered; });
  const bool can_push = all_members([](Notice& of) { return of.at(End::target).is_offered; });
  if (!can_pull && !can_push) return std::nullopt;
  // The tile with the shorter runs is the one to sweep, so that its lines are touched once and
  // whole.
  const bool pushes = can_push && (!can_pull || source_run < std::min(target_run, kLookahead));
  notice(routing_.schedule().group().me()).reaches_all =
      reach(pushes ? End::target : End::source, tiles);
  segment_->barrier();
  if (!all_members([](const Notice& of) { return of.reaches_all; })) return std::nullopt;
  return pushes ? End::source : End::target;
}

bool OneCopy::reach(End far, const Tiles& tiles) {
  const Schedule& schedule = routing_.schedule();
  std::fill(far_tiles_.begin(), far_tiles_.end(), StridedBytes{});
  for (const Link& link : far == End::source ? schedule.receives() : schedule.sends()) {
    if (link.member == schedule.group().me()) continue;
    const Notice::Tile& tile = notice(link.member).at(far);
    far_tiles_[link.piece] = {neighbours_.reach(tile.address), tile.strides.data()};
    if (far_tiles_[link.piece].data == nullptr) return false;
  }
  if (schedule.own_outgoing() < 0) return true;
  if (far == End::source) {
    far_tiles_[schedule.own_incoming()] = {const_cast<std::byte*>(tiles.source),
                                           tiles.source_strides};
  } else {
    far_tiles_[schedule.own_outgoing()] = {tiles.target, tiles.target_strides};
  }
  return true;
}

}  // namespace redist::detail
