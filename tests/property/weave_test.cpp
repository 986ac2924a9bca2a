// Weaves against a loop over single elements, on each instruction set of this machine.
#include <cstring>

#include "copy/round_robin.hpp"
#include "copy/shuffle_table.hpp"
#include "property/kernel_checks.hpp"

namespace redist::testing {
namespace {

using namespace detail;

/// Rows whose elements go to the lanes that `owners` names, or to none for -1. Each memory ends
/// with its last element, so that the sanitizer sees a load beyond it.
class WovenRows {
 public:
  WovenRows(Index unit, int lanes, std::vector<int> owners, Index rows, Index planes)
      : unit_(unit), tile_(lanes), owners_(std::move(owners)), counts_{rows, planes} {
    for (int memory = 0; memory <= tile_; ++memory) {
      const Index length =
          memory == tile_ ? count_of(owners_) : std::count(owners_.begin(), owners_.end(), memory);
      const Index row = (length + shrinking(0, 5) / 3 * shrinking(1, 20)) * unit;
      const Index plane = row * rows + shrinking(0, 1) * unit;
      const bool reversed = shrinking(0, 7) == 7;
      strides_[0][memory] = reversed ? -row : row;
      strides_[1][memory] = plane;
      const Index lead = shrinking(0, 63);
      firsts_[memory] = lead + (reversed ? row * (rows - 1) : 0);
      memories_.push_back(
          noise(lead + row * (rows - 1) + plane * (planes - 1) + length * unit, memory));
      caching_[memory] = {shrinking(0, 1) == 1, shrinking(0, 1) == 1, shrinking(0, 1) == 1};
    }
  }

  const PerMemory<Caching>& caching() const { return caching_; }

  /// A strand for each run of one lane.
  Motif motif_of_runs(bool deals) const {
    Motif motif(deals, tile_);
    PerMemory<Index> taken{};
    for (int at = 0, end = 0; at < count_of(owners_); at = end) {
      while (end < count_of(owners_) && owners_[end] == owners_[at]) ++end;
      if (owners_[at] < 0) continue;
      motif.add(owners_[at], {}, (end - at) * unit_, at * unit_, taken[owners_[at]] * unit_);
      taken[owners_[at]] += end - at;
    }
    return motif;
  }

  /// `weaves` takes the loops and the starts. True if it does what the definition says.
  template <class Weaves>
  bool is_done_by(bool deals, const Weaves& weaves) const {
    std::vector<Bytes> expected = memories_;
    for_each_element(whole(counts_), [&](const Shape& at, const Shape&) {
      PerMemory<Index> taken{};
      for (const int lane : owners_) {
        const auto next = [&](int memory) {
          return &expected[memory][firsts_[memory] + at[0] * strides_[0][memory] +
                                   at[1] * strides_[1][memory] + taken[memory]++ * unit_];
        };
        std::byte* in_tile = next(tile_);
        if (lane >= 0)
          deals ? std::memcpy(next(lane), in_tile, unit_) : std::memcpy(in_tile, next(lane), unit_);
      }
    });
    Loops loops(tile_);
    for (const int level : {0, 1})
      loops.add(counts_[level], [&](int memory) { return strides_[level][memory]; });
    bool right = true;
    logging_each_instruction_set([&] {
      std::vector<Bytes> actual = memories_;
      PerMemory<std::byte*> starts{};
      for (int memory = 0; memory <= tile_; ++memory)
        starts[memory] = actual[memory].data() + firsts_[memory];
      weaves(loops, starts);
      finish_streaming();
      right = right && actual == expected;
    });
    return right;
  }

 private:
  Index unit_;
  int tile_;
  std::vector<int> owners_;
  Shape counts_;
  std::array<PerMemory<Index>, 2> strides_{};
  PerMemory<Index> firsts_{};
  PerMemory<Caching> caching_{};
  std::vector<Bytes> memories_;
};

RC_GTEST_PROP(Weaves, DealAndGatherAnyMotif, ()) {
  const Index unit = std::array{8, 4, 16, 1, 2, 3, 12}[shrinking(0, 6)];
  const int lanes = shrinking(1, shrinking(0, 3) == 3 ? 20 : 4);
  const int longest_run = std::array{1, 3, 8, 90}[shrinking(0, 3)];
  const int gaps = shrinking(0, 2) / 2;
  std::vector<int> owners;
  for (int run = 0, runs = lanes + shrinking(0, 60); run < runs; ++run)
    owners.insert(owners.end(), shrinking(1, longest_run),
                  run < lanes ? run : shrinking(-gaps, lanes - 1));
  const Index row_bytes = count_of(owners) * unit;
  const WovenRows rows(unit, lanes, owners, shrinking(1, static_cast<int>(2 + 30000 / row_bytes)),
                       shrinking(1, 4));
  const bool deals = shrinking(0, 1) == 1;
  const Motif motif = rows.motif_of_runs(deals);
  RC_PRE(motif.fits());
  for (const Index times : {Index{1}, kLapsATable}) {
    // Another run of the same changes nothing, but earns the motif its table.
    RC_ASSERT(rows.is_done_by(deals, [&](const Loops& loops, const PerMemory<std::byte*>& starts) {
      for (Index time = 0; time < times; ++time)
        weave(Copier(Element{unit}), motif, loops, starts, rows.caching());
    }));
  }
}

RC_GTEST_PROP(Weaves, TransposeRoundRobinAmongManyLanes, ()) {
  const Index unit = std::array{8, 4, 2, 1}[shrinking(0, 3)];
  const int columns = shrinking(unit < 4 ? 16 : 6, shrinking(0, 1) == 0 ? 16 : kMaxLanes);
  const bool deals = shrinking(0, 1) == 1;
  // When dealing, a rank's own piece may be left out.
  const int missing = deals && shrinking(0, 1) == 1 ? shrinking(1, columns - 1) : columns;
  const int lanes = missing < columns ? columns - 1 : columns;
  std::vector<int> owners(shrinking(34 * columns, 300 * columns));
  for (int at = 0; at < count_of(owners); ++at)
    owners[at] = at % columns == missing ? -1 : at % columns - (at % columns > missing ? 1 : 0);
  Motif motif(deals, lanes);
  for (int column = 0; column < columns; ++column) {
    Box box;
    box.add({ceil_div(count_of(owners) - column, columns), columns * unit, unit});
    if (column != missing) motif.add(owners[column], box, unit, column * unit, 0);
  }
  RC_PRE(motif.fits());
  const WovenRows rows(unit, lanes, owners, shrinking(1, 5), shrinking(1, 2));
  RC_ASSERT(rows.is_done_by(deals, [&](const Loops& loops, const PerMemory<std::byte*>& starts) {
    RC_ASSERT(weave_round_robin(motif, loops, starts, rows.caching()));
  }));
}

/// These would be right without a table too, but several times as slow.
TEST(Weaves, ShortRunsAndShortTransposesGetATable) {
  if (!shuffle_kernel().can_mask) GTEST_SKIP();
  const Bytes source(1 << 20);
  Bytes target(1 << 20);
  for (const Index size : {1, 4, 8}) {
    for (const Index length : {2, 3, 7}) {
      if (length * size >= kLine / 2) continue;
      const Index many = 16000;
      const std::array<std::array<Axis, 2>, 3> boxes{
          {{{{many, length * size, size}, {length, size, many * size}}},
           {{{length, many * size, size}, {many, size, length * size}}},
           {{{length, size, size}, {many, length * size, (length + 1) * size}}}}};
      for (const auto& axes : boxes) {
        Box box;
        for (const Axis& axis : axes) box.add(axis);
        EXPECT_TRUE(weave_box(size, box, source.data(), target.data(), {}))
            << length << " of " << size << " B";
      }
    }
  }
}

}  // namespace
}  // namespace redist::testing
