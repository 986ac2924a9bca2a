#include "copy/weave.hpp"

#include <algorithm>

#include "copy/round_robin.hpp"
#include "copy/shuffle_table.hpp"
#include "copy/tiled_copy.hpp"

namespace redist::detail {
namespace {

/// Below this, a lane could hardly fill a vector.
constexpr Index kLeastLaneBytes = 2 * kLine;

/// Whether the part of a box that makes one lap covers several lines at a time on this side. If
/// not, tiles do better, which are shaped for both sides.
bool has_long_stretches(Index unit, const Box& box, Index Axis::*side) {
  Box lap;
  for (int axis = 0; axis < box.order() && lap.volume() * unit < kLookahead; ++axis)
    lap.add(
        {std::min(box[axis].count, ceil_div(kLookahead, lap.volume() * unit)), box[axis].*side, 0});
  lap.sort_by(&Axis::from);
  Index span = unit;
  for (const Axis& axis : lap) {
    if (std::abs(axis.from) < span + kLine) span += std::abs(axis.from) * (axis.count - 1);
  }
  return span >= 4 * kLine;
}

bool weave_by_table(const Motif& motif, const Loops& loops, const PerMemory<std::byte*>& starts,
                    const PerMemory<Caching>& caching) {
  std::span<const Loops::Loop> left = loops.all();
  Index total = motif.bytes();
  for (const Loops::Loop& loop : left) total *= loop.count;
  // A table is as long as the lookahead, and gives each lane runs that can be streamed.
  const Index wanted =
      std::clamp(total / kLapsATable, motif.lanes() * kLeastLaneBytes,
                 std::max(kLookahead, std::min(motif.lanes(), 16) * ShuffleTable::kBundleBytes));
  if (left.empty() || total < 2 * wanted) return false;

  // Short loops go into the motif whole, and the next one in part. Its last lap takes the rest.
  Motif unit = motif;
  for (; left.size() > 1 && 2 * unit.bytes() * left[0].count <= 3 * wanted;
       left = left.subspan(1)) {
    unit = unit.repeated(left[0].count, left[0].strides);
    if (!unit.fits()) return false;
  }
  const Loops::Loop& cut = left[0];
  const Index each = std::min(ceil_div(wanted, unit.bytes()), cut.count);
  const Index rest = cut.count % each;
  const bool joins = 2 * rest < each;
  Laps laps{.memories = motif.lanes() + 1,
            .inner = {cut.count / each + (joins ? 0 : 1), {}},
            .outer = left.subspan(1)};
  for (int memory = 0; memory < laps.memories; ++memory)
    laps.inner.strides[memory] = each * cut.strides[memory];
  const auto table_for = [&](Index count) {
    return shuffle_table_for(unit.repeated(count, cut.strides), caching,
                             ceil_div(total, each * unit.bytes()));
  };
  laps.table = table_for(each);
  laps.last_table = rest == 0 ? laps.table : table_for(rest + (joins ? each : 0));
  if (laps.table == nullptr || laps.last_table == nullptr) return false;
  shuffle_kernel().run(laps, starts);
  return true;
}

}  // namespace

Motif& Motif::operator=(const Motif& other) {
  if (this == &other) return *this;
  deals_ = other.deals_;
  lanes_ = other.lanes_;
  bytes_ = other.bytes_;
  runs_ = other.runs_;
  size_ = other.size_;
  std::copy_n(other.words_.begin(), size_, words_.begin());
  return *this;
}

bool Motif::operator==(const Motif& other) const {
  return bytes_ == other.bytes_ && size_ == other.size_ && deals_ == other.deals_ &&
         lanes_ == other.lanes_ &&
         std::equal(words_.begin(), words_.begin() + size_, other.words_.begin());
}

void Motif::add(int lane, Box box, Index unit, Index in_tile, Index in_lane) {
  box.merge();
  if (box.order() > 0 && box[0].from == unit && box[0].to == unit) unit *= box.take(0).count;
  bytes_ += box.volume() * unit;
  runs_ += box.volume();
  if (size_ + kHeadWords + Index{3} * box.order() > std::ssize(words_)) runs_ = kMostMotifRuns + 1;
  if (!fits()) return;
  for (const Index word : {Index{lane}, unit, in_tile, in_lane, Index{box.order()}})
    words_[size_++] = word;
  for (const Axis& axis : box) {
    for (const Index word : {axis.count, axis.from, axis.to}) words_[size_++] = word;
  }
}

Motif Motif::repeated(Index count, const PerMemory<Index>& strides) const {
  Motif result(deals_, lanes_);
  for_each_strand([&](int lane, Box& box, Index run, Index in_tile, Index in_lane) {
    box.add({count, strides[lanes_], strides[lane]});
    result.add(lane, box, run, in_tile, in_lane);
  });
  return result;
}

void weave(const Copier& copier, const Motif& motif, const Loops& loops,
           const PerMemory<std::byte*>& starts, const PerMemory<Caching>& caching) {
  if (weave_round_robin(motif, loops, starts, caching) ||
      weave_by_table(motif, loops, starts, caching))
    return;
  const Index size = copier.element_size();
  motif.for_each_strand([&](int lane, Box& box, Index run, Index in_tile, Index in_lane) {
    int from = motif.lanes();
    int to = lane;
    box.add({run / size, size, size});
    for (const Loops::Loop& loop : loops.all())
      box.add({loop.count, loop.strides[from], loop.strides[to]});
    if (!motif.deals()) {
      std::swap(from, to);
      std::swap(in_tile, in_lane);
      for (Axis& axis : box) std::swap(axis.from, axis.to);
    }
    copier.copy(box, starts[from] + in_tile, starts[to] + in_lane,
                {nullptr, caching[to].streams, caching[from].is_cold, caching[to].is_cold});
  });
}

bool weave_box(Index unit, Box box, const std::byte* from, std::byte* to, WriteMode mode) {
  if (unit >= kLine || box.volume() * unit < 4 * kLeastLaneBytes) return false;
  // Neighbours on one side must be close on the other, or a vector would take too many picks. From
  // half a line on, a transpose by tiles has whole vectors.
  const Axis along_target = box[0];
  const Axis along_source = *std::min_element(
      box.begin(), box.end(), [](Axis a, Axis b) { return std::abs(a.from) < std::abs(b.from); });
  const Index distance = std::min(std::abs(along_target.from), std::abs(along_source.to));
  if (distance > (transposes(unit, box) ? kLine / 2 - 1 : kLine)) return false;
  const bool deals = std::abs(along_target.from) < std::abs(along_source.to);
  if (deals) box.sort_by(&Axis::from);
  if (!has_long_stretches(unit, box, &Axis::from) || !has_long_stretches(unit, box, &Axis::to))
    return false;

  Motif motif(deals, 1);
  motif.add(0, {}, unit, 0, 0);
  const int source = deals ? 1 : 0;
  Loops loops(1);
  for (const Axis& axis : box)
    loops.add(axis.count, [&](int memory) { return memory == source ? axis.from : axis.to; });
  PerMemory<std::byte*> starts;
  PerMemory<Caching> caching;
  starts[source] = const_cast<std::byte*>(from);
  starts[1 - source] = to;
  caching[source] = {mode.cold_source, false};
  caching[1 - source] = {mode.cold_target, mode.stream};
  return weave_by_table(motif, loops, starts, caching);
}

}  // namespace redist::detail
