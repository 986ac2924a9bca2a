#include "storage/sparse_pass.hpp"

#include <fmt/format.h>

#include <limits>
#include <numeric>
#include <utility>

#include "algebra/named.hpp"
#include "copy/copier.hpp"
#include "redist/error.hpp"
#include "storage/sparse_rows.hpp"

namespace redist::detail {
namespace {

/// The sums of so many rows stay in the first cache until they are written to the target.
constexpr Index kRowSumsBytes = 24 << 10;
/// A panel of this size stays in the second cache while the nonzeros go by.
constexpr Index kCachedPanelBytes = 896 << 10;
/// With shorter strips, reading the nonzeros again for each panel costs more than the cache saves.
constexpr Index kLeastStripBytes = 128;
/// Of a panel that no cache holds.
constexpr Index kUncachedStripBytes = 256;
/// An operand is worth packing for the cache if each of its elements is used so often.
constexpr Index kUsesToPack = 8;

/// Numbers the points that a rank has of some modes, the first of them fastest.
class PointNumbers {
 public:
  PointNumbers(const LocalBox& box, const std::vector<int>& modes) {
    for (const int mode : modes) {
      digits_.push_back({mode, count_, box[mode]});
      count_ = saturating_product(count_, box[mode].count());
    }
  }

  Index count() const { return count_; }
  Index of(const Index* index) const {
    Index number = 0;
    for (const Digit& digit : digits_)
      number += digit.stride * digit.own.position_of(index[digit.mode]);
    return number;
  }
  /// For a stretch of nonzeros.
  void write(const Nonzeros& all, Interval stretch, std::uint32_t* numbers) const {
    std::fill(numbers + stretch.begin, numbers + stretch.end, 0);
    for (const Digit& digit : digits_) {
      digit.own.with_positions([&, index = all.index(0) + digit.mode, order = all.order(),
                                stride = digit.stride](const auto& position_of) {
        for (Index at = stretch.begin; at < stretch.end; ++at)
          numbers[at] += static_cast<std::uint32_t>(stride * position_of(index[at * order]));
      });
    }
  }

 private:
  struct Digit {
    int mode;
    Index stride;
    LocalIndices own;
  };

  std::vector<Digit> digits_;
  Index count_ = 1;
};

/// Of the rows that start in this stretch. `started` counts them all.
void find_rows(const Nonzeros& all, Interval stretch, int kept, const PointNumbers& rows,
               CompressedRows& result, Index& started) {
  const int order = all.order();
  const Index* index = all.index(stretch.begin);
  for (Index at = stretch.begin; at < stretch.end; ++at, index += order) {
    if (at > 0 &&
        (kept == 1 ? index[-order] == index[0] : compare_indices(index - order, index, kept) == 0))
      continue;
    const Index row = result.heads ? started : rows.of(index);
    if (result.heads) result.heads->append(index, all.value(at));
    while (started <= row) result.starts[started++] = at;
  }
}

/// A loop over free indices, with each operand's stride.
struct FreeLoop {
  Index count;
  Shape strides;

  bool is_summed() const { return count != 1 && strides[kTensorC] == 0; }
};

/// Loops that continue each other in all operands become one. The longest comes first.
std::vector<FreeLoop> free_loops(const Pass& pass) {
  std::vector<FreeLoop> loops;
  for (int index = 0; index < count_of(pass.free_extents); ++index) {
    if (pass.free_extents[index] == 1) continue;
    FreeLoop& loop = loops.emplace_back(FreeLoop{pass.free_extents[index], {}});
    for (const PassOperand& operand : pass.operands)
      loop.strides.push_back(operand.free_strides[index]);
  }
  const auto continues = [](const FreeLoop& first, const FreeLoop& next) {
    return &first != &next &&
           std::equal(first.strides.begin(), first.strides.end(), next.strides.begin(),
                      [&](Index a, Index b) { return a * first.count == b; });
  };
  for (FreeLoop& first : loops) {
    for (bool has_grown = first.count > 1; std::exchange(has_grown, false);) {
      for (FreeLoop& next : loops) {
        if (next.count <= 1 || !continues(first, next)) continue;
        first.count *= std::exchange(next.count, 1);
        has_grown = true;
      }
    }
  }
  std::erase_if(loops, [](const FreeLoop& loop) { return loop.count == 1; });
  std::stable_sort(loops.begin(), loops.end(),
                   [](const FreeLoop& a, const FreeLoop& b) { return a.count > b.count; });
  if (loops.empty()) loops.push_back({1, Shape(pass.operands.size())});
  return loops;
}

/// The longest free loop is the *strip*. The others are outside the pass.
class PassLoops {
 public:
  PassLoops(const Formula& formula, Pass pass)
      : formula_(formula),
        pass_(std::move(pass)),
        loops_(free_loops(pass_)),
        strip_(loops_[0]),
        copier_(formula.algebra),
        panels_(pass_.operands.size()),
        packed_from_(pass_.operands.size()) {
    for (PassOperand& operand : pass_.operands) operand.shared.merge();
    width_ = panel_width();
  }

  void run(bool accumulates) {
    Index outer = 1;
    for (std::size_t loop = 1; loop < loops_.size(); ++loop) outer *= loops_[loop].count;
    for (Index along = 0; along < strip_.count; along += width_) {
      for (Index number = 0; number < outer; ++number) {
        Shape offsets = strip_.strides;
        for (Index& offset : offsets) offset *= along;
        bool adds = accumulates || (along > 0 && strip_.is_summed());
        Index rest = number;
        for (std::size_t loop = 1; loop < loops_.size(); rest /= loops_[loop++].count) {
          const Index position = rest % loops_[loop].count;
          adds |= position > 0 && loops_[loop].is_summed();
          for (std::size_t operand = 0; operand < offsets.size(); ++operand)
            offsets[operand] += position * loops_[loop].strides[operand];
        }
        run_panel(offsets, std::min(width_, strip_.count - along), adds);
      }
    }
  }

 private:
  Element type_of(int operand) const {
    return formula_.type_of(operand > pass_.place_of_sparse ? kTensorB : kTensorA);
  }

  bool can_be_read_in_place(int operand) const {
    const Index step = strip_.strides[operand];
    return pass_.operands[operand].shared.order() <= 1 &&
           (step == 0 || step == type_of(operand).size);
  }

  Index panel_width() const {
    Index bytes_a_column = 0;
    Index positions = 0;
    bool must_pack = false;
    for (int operand = 1; operand < count_of(pass_.operands); ++operand) {
      if (strip_.strides[operand] == 0) continue;
      positions += pass_.operands[operand].shared.volume();
      bytes_a_column += pass_.operands[operand].shared.volume() * type_of(operand).size;
      must_pack |= !can_be_read_in_place(operand);
    }
    const Index least = std::max<Index>(kLeastStripBytes / formula_.algebra.size, 1);
    const Index cached = kCachedPanelBytes / std::max<Index>(bytes_a_column, 1) / least * least;
    const bool is_reused = pass_.rows.nonzeros->count() >= kUsesToPack * positions;
    Index width = must_pack ? least * kUncachedStripBytes / kLeastStripBytes : kUnbounded;
    if (cached > 0 && (must_pack || is_reused)) width = cached;
    return std::min({width, strip_.count, strip_.is_summed() ? kUnbounded : least * 16});
  }

  RowFactor factor_of(int operand, const std::byte* first, Index width) {
    const PassOperand& own = pass_.operands[operand];
    const Element type = type_of(operand);
    const Index step = strip_.strides[operand] == 0 ? 0 : type.size;
    const std::uint32_t* positions = pass_.rows.positions[operand - 1].data();
    const Index pitch = step == 0 ? type.size : width * type.size;
    const Index own_pitch = own.shared.order() == 0 ? 0 : own.shared[0].from;
    // Strips at a wide pitch would crowd into a few sets of the cache.
    const bool is_cut = width_ < strip_.count && own.shared.volume() * pitch <= kCachedPanelBytes;
    if (can_be_read_in_place(operand) && !(step != 0 && is_cut))
      return {first, positions, own_pitch, step};
    if (packed_from_[operand] != first) {
      if (panels_[operand].data() == nullptr)
        panels_[operand] = Array<std::byte>(own.shared.volume() * pitch);
      Box box = own.shared;
      Index stride = pitch;
      for (Axis& axis : box) axis.to = std::exchange(stride, stride * axis.count);
      if (step != 0) box.add({width, strip_.strides[operand], step});
      Copier(type).copy(box, first, panels_[operand].data(), {.cold_source = true});
      packed_from_[operand] = first;
    }
    return {panels_[operand].data(), positions, pitch, step};
  }

  void run_panel(const Shape& offsets, Index width, bool adds) {
    const Nonzeros& nonzeros = *pass_.rows.nonzeros;
    std::vector<RowFactor> factors;
    Index bytes = 0;
    for (int operand = 1; operand < count_of(offsets); ++operand) {
      factors.push_back(factor_of(operand, pass_.operands[operand].data + offsets[operand], width));
      bytes += pass_.operands[operand].shared.volume() * std::abs(factors.back().pitch);
    }
    factors.insert(factors.begin() + pass_.place_of_sparse,
                   {nonzeros.value(0), nullptr, nonzeros.element_size(), 0});

    const Index size = formula_.algebra.size;
    const Axis along{strip_.is_summed() ? 1 : width, size, strip_.strides[kTensorC]};
    Box outer = pass_.operands[kTensorC].shared;
    const Axis run = outer.take(0);
    const Index pitch = along.count * size;
    const Index at_once = std::min(std::max<Index>(kRowSumsBytes / pitch / 8 * 8, 8), run.count);
    const Scaling scaling{.alpha = formula_.alpha.data(), .adds = adds};
    const bool is_direct =
        scaling.is_plain() && run.from == pitch && (along.count == 1 || along.to == size);
    const Array<std::byte> sums(is_direct ? 0 : at_once * pitch);
    const Index* starts = pass_.rows.starts.data();
    outer.for_each([&](Index offset, Index) {
      std::byte* to = pass_.operands[kTensorC].data + offsets[kTensorC] + offset;
      for (Index done = 0, rows = 0; done < run.count; done += rows, starts += rows) {
        rows = std::min(at_once, run.count - done);
        sum_rows(formula_,
                 {starts, rows, nonzeros.count(), factors, width, strip_.is_summed(),
                  is_direct ? to + done * run.from : sums.data(), bytes <= kCachedPanelBytes});
        if (is_direct) continue;
        Box box;
        box.add(along);
        box.add({rows, pitch, run.from});
        copier_.copy(box, sums.data(), to + done * run.from,
                     {scaling.is_plain() ? nullptr : &scaling});
      }
    });
  }

  const Formula& formula_;
  Pass pass_;
  std::vector<FreeLoop> loops_;
  const FreeLoop& strip_;
  Copier copier_;
  Index width_ = 1;
  // By operand.
  std::vector<Array<std::byte>> panels_;
  std::vector<const std::byte*> packed_from_;
};

void clear_target(const Pass& pass, const Algebra& algebra) {
  const PassOperand& target = pass.operands[kTensorC];
  Box box = target.shared;
  for (int index = 0; index < count_of(pass.free_extents); ++index) {
    if (target.free_strides[index] != 0)
      box.add({pass.free_extents[index], target.free_strides[index], 0});
  }
  if (box.volume() == 0) return;
  box.sort_by(&Axis::from);
  const Axis row = box.take(0);
  box.for_each([&](Index offset, Index) {
    fill_with_zeros(algebra, row.count, {target.data + offset, row.from});
  });
}

}  // namespace

CompressedRows compress(const SharedNonzeros& nonzeros, const LocalBox& box, int kept,
                        bool has_empty_rows, const std::vector<std::vector<int>>& shared) {
  const Nonzeros& all = *nonzeros;
  std::vector<int> row_modes(kept);
  std::iota(row_modes.rbegin(), row_modes.rend(), 0);
  const PointNumbers rows(box, row_modes);
  CompressedRows result{has_empty_rows ? rows.count() : all.count()};
  result.starts = Array<Index>(result.rows + 1);
  if (!has_empty_rows) result.heads.emplace(kept, 0, all.count());
  std::vector<PointNumbers> places;
  for (const std::vector<int>& modes : shared) {
    const Index points = places.emplace_back(box, modes).count();
    if (points > std::numeric_limits<std::uint32_t>::max()) {
      throw Error(
          fmt::format("nonzeros would meet {} places of a dense tile; the limit is 2^32 - 1\nSet a "
                      "memory limit.",
                      points));
    }
    result.positions.emplace_back(all.count());
  }
  // The indices of so many stay in the first cache.
  constexpr Index kAtOnce = 512;
  Index started = 0;
  for (Index first = 0; first < all.count(); first += kAtOnce) {
    const Interval stretch{first, std::min(first + kAtOnce, all.count())};
    find_rows(all, stretch, kept, rows, result, started);
    for (std::size_t operand = 0; operand < places.size(); ++operand)
      places[operand].write(all, stretch, result.positions[operand].data());
  }
  if (result.heads) result.rows = started;
  while (started <= result.rows) result.starts[started++] = all.count();
  // A list that was made for this alone need not keep its indices.
  result.nonzeros = nonzeros.use_count() == 1 ? rearranged(nonzeros, {}) : nonzeros;
  return result;
}

Index compressed_bytes(const Nonzeros& like, Index count, Index rows, int dense_operands) {
  return saturating_sum(like.bytes(count) + count * dense_operands * Index{sizeof(std::uint32_t)},
                        saturating_product(rows, sizeof(Index)));
}

bool is_cut_into_panels(Index places, Index bytes) {
  return bytes > kCachedPanelBytes && places <= kCachedPanelBytes / kLeastStripBytes;
}

void compute(const Formula& formula, Pass pass, bool accumulates) {
  if (pass.rows.nonzeros->count() > 0 && volume(pass.free_extents) > 0)
    return PassLoops(formula, std::move(pass)).run(accumulates);
  if (!accumulates) clear_target(pass, formula.algebra);
}

}  // namespace redist::detail
