#include "storage/blocked_product.hpp"

#include "storage/blas.hpp"

namespace redist::detail {
namespace {

/// The bytes of a panel's terms, for one index. A right panel then stays in the first-level cache.
constexpr Index kDepthBytes = 2048;
/// Half of a small second-level cache, and a core's share of the third.
constexpr Index kLeftBlockBytes = Index{256} << 10;
constexpr Index kRightBlockBytes = Index{2} << 20;
/// Without a micro-kernel: a call of a kernel has enough to do, and the sums still stay at hand.
constexpr Index kRowBytes = 1024;
constexpr Index kRowsAtOnce = 4;
/// Fewer points are done before threads are awake.
constexpr double kLeastPointsForThreads = 4e6;

/// The transposed product, where that is allowed and makes the target's rows lie together.
bool flips(const Formula& formula, const LocalLoops& shape) {
  if (formula.mapping || formula.algebra->is_callers) return false;
  const auto is_long = [&](const LocalAxis& axis) {
    return axis.extent >= formula.algebra->panels.rows;
  };
  if (!is_long(shape.m) || !is_long(shape.n)) return shape.n.extent > shape.m.extent;
  return std::abs(shape.n.strides[kTensorC]) < std::abs(shape.m.strides[kTensorC]);
}

/// Nearly equal parts of at most `most`, or of one unit, in whole units.
Index even_part(Index extent, Index most, Index unit) {
  const Index units = ceil_div(extent, unit);
  return unit * ceil_div(units, ceil_div(units, std::max<Index>(most / unit, 1)));
}

}  // namespace

BlockedProduct::BlockedProduct(const Formula& formula, const LocalLoops& shape)
    : formula_(formula),
      kernel_(!formula.mapping && formula.algebra->panels.run ? &formula.algebra->panels : nullptr),
      writer_(formula.algebra),
      terms_(shape.k),
      left_{kTensorA, shape.m, Copier(formula.type_of(kTensorA))},
      right_{kTensorB, shape.n, Copier(formula.type_of(kTensorB))} {
  if (flips(formula, shape)) std::swap(left_, right_);
  const Index size =
      std::max({left_.copier.element_size(), right_.copier.element_size(), formula.algebra.size});
  left_.width =
      kernel_ != nullptr ? kernel_->rows : even_part(left_.axis.extent, kRowBytes / size, 1);
  right_.width = kernel_ != nullptr ? kernel_->columns : std::min(kRowsAtOnce, right_.axis.extent);
  depth_ = even_part(terms_.extent, std::min<Index>(kDepthBytes / size, kDepthBytes / 4), 1);
  for (const auto& [side, bytes] :
       {std::pair(&left_, kLeftBlockBytes), {&right_, kRightBlockBytes}}) {
    side->block = even_part(side->axis.extent, bytes / size / depth_, side->width);
    side->panels = Buffer(side->block * depth_ * side->copier.element_size());
  }
#ifdef _OPENMP
  // A caller's functions are not asked to bear threads here, and may throw.
  const auto points = static_cast<double>(left_.block) * static_cast<double>(right_.block * depth_);
  if (!formula.mapping && !formula.algebra->is_callers && points >= kLeastPointsForThreads)
    threads_ = BlasThreads::allowed();
#endif
  scratch_bytes_ = ceil_div(left_.width * (right_.width + 1) * formula.algebra.size, kLine) * kLine;
  scratch_ = Buffer(threads_ * scratch_bytes_);
}

bool BlockedProduct::pack(const Side& side, const std::byte* tile, Interval own,
                          Interval terms) const {
  const Index size = side.copier.element_size();
  const Index across = side.axis.strides[side.tensor] * size;
  const Index along = terms_.strides[side.tensor] * size;
  const auto copy = [&](Index from, Index to, Index width, Index step, Index panels) {
    if (width == 0 || panels == 0) return;
    Box box;
    box.add({width, step, size});
    box.add({terms.size(), along, side.width * size});
    box.add({panels, side.width * across, side.width * terms.size() * size});
    side.copier.copy(box, tile + (own.begin + from) * across + terms.begin * along,
                     side.panel(to - to % side.width, terms.size()) + to % side.width * size);
  };
  const Index rest = own.size() % side.width;
  const Index whole = own.size() - rest;
  copy(0, 0, side.width, across, whole / side.width);
  copy(whole, whole, rest, across, 1);
  // A last panel is filled up with a real element, which is safe for any function.
  const Index filling = rest > 0 ? side.width - rest : 0;
  copy(whole, own.size(), filling, 0, 1);
  return kernel_ != nullptr &&
         (kernel_->accepts == nullptr ||
          kernel_->accepts((own.size() + filling) * terms.size(), side.panels.data()));
}

void BlockedProduct::multiply_by_rows(Index rows, Index columns, Index terms, const std::byte* a,
                                      const std::byte* b, std::byte* sums) const {
  const Kernel& multiply = formula_.mapping ? formula_.mapping->kernel : formula_.algebra->multiply;
  const Index size = formula_.algebra.size;
  const Strip products(sums + left_.width * right_.width * size, size);
  for (Index term = 0; term < terms; ++term) {
    const Strip x(a + term * left_.width * left_.copier.element_size(),
                  left_.copier.element_size());
    for (Index column = 0; column < columns; ++column) {
      const Strip y(b + (term * right_.width + column) * right_.copier.element_size(), 0);
      const Strip sum(sums + column * left_.width * size, size);
      multiply(rows, x, y, term == 0 ? sum : products);
      if (term > 0) formula_.algebra->add(rows, sum, products, sum);
    }
  }
}

void BlockedProduct::multiply_blocks(Index rows, Index columns, Index terms, bool by_kernel,
                                     std::byte* target, bool accumulates) const {
  const Index size = formula_.algebra.size;
  const Index down = left_.axis.strides[kTensorC] * size;
  const Index across = right_.axis.strides[kTensorC] * size;
  const Scaling scaling{.alpha = formula_.alpha.data(), .adds = accumulates};
  const auto work = [&](int thread) {
    std::byte* sums = scratch_.data() + thread * scratch_bytes_;
    for (Index j = thread * right_.width; j < columns; j += threads_ * right_.width) {
      const Index width = std::min(right_.width, columns - j);
      for (Index i = 0; i < rows; i += left_.width) {
        const Index height = std::min(left_.width, rows - i);
        std::byte* corner = target + i * down + j * across;
        for (Index column = 0; column < width && down == size; ++column) {
          for (Index at = 0; at < height * size + kLine; at += kLine)
            prefetch(corner, column * across + at);
        }
        // Other types than numbers may be dear to multiply, so they are spared the filling.
        const bool is_full = height == left_.width && width == right_.width;
        if (by_kernel && (is_full || formula_.algebra.element().is_number())) {
          kernel_->run(terms, left_.panel(i, terms), right_.panel(j, terms), sums);
        } else {
          multiply_by_rows(height, width, terms, left_.panel(i, terms), right_.panel(j, terms),
                           sums);
        }
        for (Index column = 0; column < width; ++column)
          writer_.write_row({height, size, down}, sums + column * left_.width * size,
                            corner + column * across,
                            accumulates || formula_.alpha ? &scaling : nullptr);
      }
    }
  };
  if (threads_ == 1) return work(0);
#ifdef _OPENMP
#pragma omp parallel for schedule(static) num_threads(threads_)
#endif
  for (int thread = 0; thread < threads_; ++thread) work(thread);
}

void BlockedProduct::run(const LocalTiles& tiles, bool accumulates) const {
  const auto part = [](Index begin, Index length, const LocalAxis& axis) {
    return Interval{begin, std::min(begin + length, axis.extent)};
  };
  for (Index j = 0; j < right_.axis.extent; j += right_.block) {
    const Interval columns = part(j, right_.block, right_.axis);
    for (Index term = 0; term < terms_.extent; term += depth_) {
      const Interval terms = part(term, depth_, terms_);
      const bool right_is_plain = pack(right_, tiles[right_.tensor], columns, terms);
      for (Index i = 0; i < left_.axis.extent; i += left_.block) {
        const Interval rows = part(i, left_.block, left_.axis);
        const bool left_is_plain = pack(left_, tiles[left_.tensor], rows, terms);
        const Index offset = i * left_.axis.strides[kTensorC] + j * right_.axis.strides[kTensorC];
        multiply_blocks(rows.size(), columns.size(), terms.size(), left_is_plain && right_is_plain,
                        tiles[kTensorC] + offset * formula_.algebra.size, accumulates || term > 0);
      }
    }
  }
}

}  // namespace redist::detail
