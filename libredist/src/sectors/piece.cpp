#include "sectors/piece.hpp"

#include <algorithm>

namespace redist::detail {
namespace {

/// One block of a piece, in memory.
class BlockOfPiece {
 public:
  BlockOfPiece(const SectorLayout& layout, int block, const std::vector<NumberRuns>& runs,
               const PlacedTile& tile, Index element_size)
      : order_(layout.order()), step_(element_size) {
    first_ = tile.data + tile.place_block(layout, block, element_size, steps_.data());
    inner_[0] = 1;
    if (order_ > 0) step_ = steps_[0];
    for (int fold = 0; fold < order_; ++fold) {
      const auto [begin, end] = std::equal_range(
          runs[fold].begin(), runs[fold].end(), NumberRun{layout.sectors_of(block)[fold], 0, 0},
          [](const NumberRun& a, const NumberRun& b) { return a.sector < b.sector; });
      runs_[fold] = {begin, end};
      Index count = 0;
      for (const NumberRun& run : runs_[fold]) count += run.count;
      inner_[fold + 1] = inner_[fold] * count;
      if (fold == fused_ + 1 && runs_[fused_].size() == 1 && runs_[fused_][0].first == 0 &&
          steps_[fold] == inner_[fold] * step_)
        fused_ = fold;
    }
  }

  template <class Visit>
  void walk(Interval part, const Visit& visit) const {
    order_ == 0 ? visit(first_, 1, step_) : walk(order_ - 1, first_, part, visit);
  }

 private:
  template <class Visit>
  void walk(int fold, std::byte* address, Interval part, const Visit& visit) const {
    const Index inner = inner_[fold];
    Index start = 0;
    for (const NumberRun& run : runs_[fold]) {
      const Index begin = std::max(part.begin - start, Index{0});
      const Index end = std::min(part.end - start, run.count * inner);
      start += run.count * inner;
      if (end <= 0) return;
      if (begin >= end) continue;
      std::byte* first = address + run.first * steps_[fold];
      if (fold == fused_) {
        visit(first + begin * step_, end - begin, step_);
        continue;
      }
      for (Index at = begin / inner; at * inner < end; ++at)
        walk(fold - 1, first + at * steps_[fold], {begin - at * inner, end - at * inner}, visit);
    }
  }

  int order_;
  Index step_;
  std::byte* first_;
  /// The folds below it are whole, so each of its runs is one strip.
  int fused_ = 0;
  PerMode<Index> steps_;
  PerMode<std::span<const NumberRun>> runs_;
  /// By fold, the piece's elements for each of its numbers.
  std::array<Index, kMaxTensorOrder + 1> inner_;
};

}  // namespace

void append_number(NumberRuns& runs, int sector, Index number) {
  if (runs.empty() || runs.back().sector != sector ||
      runs.back().first + runs.back().count != number)
    runs.push_back({sector, static_cast<std::int32_t>(number), 0});
  ++runs.back().count;
}

SectorPiece::SectorPiece(const SectorLayout& layout, std::vector<NumberRuns> runs)
    : layout_(&layout), runs_(std::move(runs)) {
  std::vector<Shape> counts;
  for (int fold = 0; fold < layout.order(); ++fold) {
    Shape& own = counts.emplace_back(layout.dealt(fold).numbering.sectors());
    for (const NumberRun& run : runs_[fold]) own[run.sector] += run.count;
  }
  const Shape starts = layout.tile_with(counts).starts;
  for (int block = 0; block < layout.blocks(); ++block) {
    if (starts[block + 1] == starts[block]) continue;
    blocks_.push_back(block);
    starts_.push_back(starts[block + 1]);
  }
}

template <class Visit>
void SectorPiece::for_each_strip(const PlacedTile& tile, Index element_size, Interval part,
                                 const Visit& visit) const {
  for (auto at = std::upper_bound(starts_.begin(), starts_.end(), part.begin) - starts_.begin() - 1;
       starts_[at] < part.end; ++at) {
    BlockOfPiece(*layout_, blocks_[at], runs_, tile, element_size)
        .walk({part.begin - starts_[at], part.end - starts_[at]}, visit);
  }
}

void SectorPiece::pack(const Copier& copier, const PlacedTile& tile, Interval part,
                       std::byte* stream) const {
  const Index size = copier.element_size();
  for_each_strip(tile, size, part, [&](const std::byte* first, Index count, Index step) {
    copier.write_row({count, step, size}, first, stream, nullptr);
    stream += count * size;
  });
}

void SectorPiece::unpack(const Copier& copier, const PlacedTile& tile, Interval part,
                         const std::byte* stream, bool adds) const {
  const Index size = copier.element_size();
  const Scaling adding{.adds = true};
  for_each_strip(tile, size, part, [&](std::byte* first, Index count, Index step) {
    copier.write_row({count, size, step}, stream, first, adds ? &adding : nullptr);
    stream += count * size;
  });
}

}  // namespace redist::detail
