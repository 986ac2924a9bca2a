// One sweep over a tile that deals its bytes to several lanes, or gathers them from there, in any
// order that repeats. Each cache line of the tile is touched once, by vector shuffles.
#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "copy/copier.hpp"

namespace redist::detail {

inline constexpr int kMaxLanes = 64;
/// The most that the strands of a weave may hold together: bytes, and contiguous runs.
inline constexpr Index kLongestMotif = Index{64} << 10;
inline constexpr Index kMostMotifRuns = 8192;

/// By lane, and then one for the tile.
template <class T>
using PerMemory = std::array<T, kMaxLanes + 1>;

/// How a weave treats one lane, or the tile.
struct Caching {
  /// Not in the cache, so it is fetched ahead.
  bool is_cold = false;
  /// Its long runs are written past the cache.
  bool streams = false;
  /// What lies between its runs is read soon after, so it is fetched in the same stream.
  bool gaps_follow = false;
};

/// What is moved at one time, as numbers that can be compared and hashed. A strand is a box of
/// bytes, with the tile's strides in `from` and its lane's in `to`.
class Motif {
 public:
  /// `deals` from the tile to the lanes, or else gathers.
  Motif(bool deals, int lanes) : deals_(deals), lanes_(lanes) {}  // NOLINT: filled as needed.
  Motif(const Motif& other) { *this = other; }
  Motif& operator=(const Motif& other);
  ~Motif() = default;
  bool operator==(const Motif& other) const;

  /// A box of elements of `unit` bytes, at these offsets from the starts of the tile and the lane.
  void add(int lane, Box box, Index unit, Index in_tile, Index in_lane);
  /// All that it has, `count` times.
  Motif repeated(Index count, const PerMemory<Index>& strides) const;

  bool deals() const { return deals_; }
  int lanes() const { return lanes_; }
  Index bytes() const { return bytes_; }
  /// Whether it is within the limits. If not, it has lost strands.
  bool fits() const { return bytes_ <= kLongestMotif && runs_ <= kMostMotifRuns; }

  /// Calls visit(lane, box, run bytes, in tile, in lane) for each strand, a box of runs.
  template <class Visit>
  void for_each_strand(const Visit& visit) const {
    for (const Index* word = words_.data(); word != words_.data() + size_;) {
      Box box;
      const Index* head = word;
      for (word += kHeadWords; box.order() < head[4]; word += 3)
        box.add({word[0], word[1], word[2]});
      visit(static_cast<int>(head[0]), box, head[1], head[2], head[3]);
    }
  }

 private:
  static constexpr int kHeadWords = 5;

  bool deals_ = false;
  int lanes_ = 0;
  Index bytes_ = 0;
  Index runs_ = 0;
  Index size_ = 0;
  std::array<Index, 2048> words_;
};

/// The loops that repeat a motif, the first innermost.
class Loops {
 public:
  struct Loop {
    Index count;
    PerMemory<Index> strides;
  };

  explicit Loops(int lanes) : lanes_(lanes) {}  // NOLINT: filled as needed.

  /// Joins it to the last where it can. `stride_of` takes a lane's number, or the tile's.
  template <class StrideOf>
  void add(Index count, const StrideOf& stride_of) {
    if (count == 1) return;
    Loop& loop = loops_[order_];
    bool continues = order_ > 0;
    for (int memory = 0; memory <= lanes_; ++memory) {
      loop.strides[memory] = stride_of(memory);
      continues = continues && loop.strides[memory] ==
                                   loops_[order_ - 1].strides[memory] * loops_[order_ - 1].count;
    }
    loop.count = count;
    continues ? void(loops_[order_ - 1].count *= count) : void(++order_);
  }

  std::span<const Loop> all() const { return {loops_.data(), static_cast<std::size_t>(order_)}; }

  /// Each runs twice at least.
  static constexpr int kMostLoops = 63;

 private:
  int lanes_;
  int order_ = 0;
  std::array<Loop, kMostLoops + 1> loops_;
};

/// Steps through loops.
class Odometer {
 public:
  Odometer(std::span<const Loops::Loop> loops, int memories) : loops_(loops), memories_(memories) {}

  /// Moves the memories' addresses on; after the last point, back to the first, and gives false.
  bool advance(std::byte** addresses) {
    for (std::size_t level = 0; level < loops_.size(); ++level) {
      const Loops::Loop& loop = loops_[level];
      const bool more = ++done_[level] < loop.count;
      for (int memory = 0; memory < memories_; ++memory)
        addresses[memory] += (more ? 1 : 1 - loop.count) * loop.strides[memory];
      if (more) return true;
      done_[level] = 0;
    }
    return false;
  }

 private:
  std::span<const Loops::Loop> loops_;
  int memories_;
  std::array<Index, Loops::kMostLoops> done_{};
};

/// The motif must fit. Gaps in what it reads may be read too; those in what it writes are left
/// alone. Where a table cannot serve, or would not pay, it copies one strand after another.
void weave(const Copier& copier, const Motif& motif, const Loops& loops,
           const PerMemory<std::byte*>& starts, const PerMemory<Caching>& caching);

/// One box of runs of `unit` bytes, by a table. False, with nothing done, where none serves.
bool weave_box(Index unit, Box box, const std::byte* from, std::byte* to, WriteMode mode);

/// Gets this thread's room for tables now, which its first weave would do otherwise.
void prepare_to_weave();

}  // namespace redist::detail
