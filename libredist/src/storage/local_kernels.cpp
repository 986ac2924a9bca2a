#include "storage/local_kernels.hpp"

#include <algorithm>
#include <span>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "storage/blas.hpp"
#include "storage/blocked_product.hpp"

namespace redist::detail {
namespace {

using Offsets3 = std::array<Index, 3>;

/// GEMM packs a panel as wide as its target, in memory that no limit of ours covers.
constexpr Index kWidestGemm = 3072;
/// How much longer a point takes than in GEMM. A micro-kernel has two instructions for its one, and
/// without one each term goes through memory.
constexpr double kInAMicroKernel = 2;
constexpr double kWithoutAMicroKernel = 8;

/// Calls visit(offsets, whether all summed indices are at their first).
template <class Visit>
void for_each_point(std::span<const LocalAxis> loops, Offsets3 at, bool first, const Visit& visit) {
  if (loops.empty()) return visit(at, first);
  const LocalAxis& outer = loops.back();
  for (Index turn = 0; turn < outer.extent; ++turn) {
    for_each_point(loops.first(loops.size() - 1), at,
                   first && (turn == 0 || outer.group != kSummed), visit);
    for (int tensor = 0; tensor < 3; ++tensor) at[tensor] += outer.strides[tensor];
  }
}

template <class T>
BlasMatrix<T> matrix_of(const std::byte* data, const LocalAxis& rows, const LocalAxis& columns,
                        int tensor) {
  const bool by_columns =
      rows.extent == 1 ? columns.strides[tensor] != 1 : rows.strides[tensor] == 1;
  const LocalAxis& slow = by_columns ? columns : rows;
  const LocalAxis& fast = by_columns ? rows : columns;
  return {reinterpret_cast<const T*>(data),
          static_cast<int>(std::max(slow.strides[tensor], fast.extent)), !by_columns};
}

template <class T>
void multiply_by_blas(const LocalLoops& shape, const LocalTiles& tiles, const Scalar& factor,
                      bool accumulates) {
  const T alpha = factor ? *static_cast<const T*>(factor.data()) : T{1};
  // A target that lies by rows is the transposed product, and a single row is a column.
  const bool flips = shape.m.extent == 1 || (shape.n.extent > 1 && shape.m.strides[0] != 1);
  const LocalAxis& m = flips ? shape.n : shape.m;
  const LocalAxis& n = flips ? shape.m : shape.n;
  const int left = flips ? 2 : 1;
  const int right = 3 - left;
  const BlasMatrix<T> a = matrix_of<T>(tiles[left], m, shape.k, left);
  T* c = reinterpret_cast<T*>(tiles[kTensorC]);
  const int rows = static_cast<int>(m.extent);
  const int terms = static_cast<int>(shape.k.extent);
  if (n.extent == 1) {
    const auto step = [](Index stride) { return static_cast<int>(std::max<Index>(stride, 1)); };
    // Some versions of gemv multiply the target by a beta of 0.
    for (int row = 0; row < rows && !accumulates; ++row) c[row * m.strides[0]] = T{};
    return gemv(rows, terms, alpha, a, reinterpret_cast<const T*>(tiles[right]),
                step(shape.k.strides[right]), c, step(m.strides[0]));
  }
  const Index width = ceil_div(n.extent, ceil_div(n.extent, kWidestGemm));
  for (Index first = 0; first < n.extent; first += width) {
    gemm(
        rows, static_cast<int>(std::min(width, n.extent - first)), terms, alpha, a,
        matrix_of<T>(tiles[right] + first * n.strides[right] * Index{sizeof(T)}, shape.k, n, right),
        accumulates ? T{1} : T{}, c + first * n.strides[0], static_cast<int>(n.strides[0]));
  }
}

auto blas_for(Element number) {
  if (number.kind == 'f')
    return number.size == 4 ? multiply_by_blas<float> : multiply_by_blas<double>;
  return number.size == 8 ? multiply_by_blas<std::complex<float>>
                          : multiply_by_blas<std::complex<double>>;
}

/// One row of plain loops, a stretch at a time.
class Row {
 public:
  Row(const Formula& formula, int inputs, const LocalAxis& axis)
      : formula_(formula),
        algebra_(formula.algebra),
        inputs_(inputs),
        axis_(axis),
        copier_(algebra_),
        term_(formula.mapping ? formula.mapping->result : algebra_.element()),
        stretch_(
            std::clamp<Index>(kStretchBytes / std::max(term_.size, algebra_.size), 1, axis.extent)),
        terms_(stretch_ * term_.size),
        converted_(stretch_ * algebra_.size) {
    if (formula.mapping && formula.mapping->kernel) evaluate_ = &formula.mapping->kernel;
    if (!formula.mapping && inputs == 2) evaluate_ = &algebra_->multiply;
    if (term_ != algebra_.element()) convert_ = conversion(term_, algebra_);
    const void* constant = formula.alpha ? formula.alpha.data() : algebra_->one.data();
    for (Index i = 0; inputs == 0 && i < stretch_; ++i)
      std::memcpy(terms_.data() + i * term_.size, constant, term_.size);
  }

  void run(const LocalTiles& tiles, bool accumulates) const {
    const bool sums = axis_.group == kSummed;
    const void* alpha = inputs_ > 0 ? formula_.alpha.data() : nullptr;
    for (Index done = 0; done < axis_.extent; done += stretch_) {
      const Index count = std::min(stretch_, axis_.extent - done);
      const auto strip = [&](int tensor) {
        const Index step = axis_.strides[tensor] * formula_.type_of(tensor).size;
        return Strip(tiles[tensor] + done * step, step);
      };
      const Strip target = strip(kTensorC);
      const Scaling scaling{.alpha = alpha, .adds = accumulates || (sums && done > 0)};
      const bool is_plain = alpha == nullptr && !scaling.adds;
      Strip values = inputs_ > 0 ? strip(kTensorA) : Strip(terms_.data(), term_.size);
      if (evaluate_ != nullptr) {
        const bool is_final = is_plain && !sums && !convert_;
        const Strip terms = is_final ? target : Strip(terms_.data(), term_.size);
        evaluate(count, values, strip(inputs_), terms);
        if (is_final) continue;
        values = terms;
      }
      if (convert_) {
        const Strip converted(converted_.data(), algebra_.size);
        convert_(count, values, values, converted);
        values = converted;
      }
      if (sums) values = total(count, values);
      copier_.write_row({sums ? 1 : count, values.step, target.step}, values.first, target.first,
                        is_plain ? nullptr : &scaling);
    }
  }

 private:
  /// Three of these stay in the first-level cache.
  static constexpr Index kStretchBytes = 4096;

  void evaluate(Index count, Strip x, Strip y, Strip terms) const {
    // Kernels are quickest with the repeated element second.
    if (x.step == 0 && !formula_.mapping && !algebra_->is_callers) std::swap(x, y);
    (*evaluate_)(count, x, y, terms);
  }

  Strip total(Index count, Strip values) const {
    const Strip sum(converted_.data(), 0);
    std::memmove(sum.first, values.first, algebra_.size);
    algebra_->add(count - 1, sum, {values.first + values.step, values.step}, sum);
    return sum;
  }

  const Formula& formula_;
  const Algebra& algebra_;
  int inputs_;
  const LocalAxis& axis_;
  Copier copier_;
  Element term_;
  Index stretch_;
  Buffer terms_;
  Buffer converted_;
  const Kernel* evaluate_ = nullptr;
  Kernel convert_;
};

}  // namespace

LocalPrices product_prices(const Formula& formula, double a_point) {
  LocalPrices prices{static_cast<double>(formula.algebra.size), a_point};
  if (formula.is_for_blas()) return prices;
  if (formula.mapping && formula.mapping->result != formula.algebra.element())
    return {prices.element_size};
  const bool has_kernel = !formula.mapping && formula.algebra->panels.run;
  prices.seconds_a_point *= has_kernel ? kInAMicroKernel : kWithoutAMicroKernel;
  prices.uses_blas = false;
  return prices;
}

void compute(const Formula& formula, int inputs, const LocalLoops& loops, const LocalTiles& tiles,
             bool accumulates) {
  const auto sweep = [&](std::span<const LocalAxis> axes, const auto& visit) {
    for_each_point(axes, {}, !accumulates, [&](const Offsets3& at, bool first) {
      LocalTiles there{};
      for (int tensor = 0; tensor <= inputs; ++tensor)
        there[tensor] = tiles[tensor] + at[tensor] * formula.type_of(tensor).size;
      visit(there, !first);
    });
  };
  if (std::any_of(loops.loops.begin(), loops.loops.end(),
                  [](const LocalAxis& axis) { return axis.extent == 0; })) {
    // A sum of no terms.
    std::vector<LocalAxis> of_target = loops.loops;
    std::erase_if(of_target, [](const LocalAxis& axis) { return axis.group == kSummed; });
    if (accumulates) return;
    for_each_point(of_target, {}, true, [&](const Offsets3& at, bool) {
      fill_with_zeros(formula.algebra, 1,
                      {tiles[kTensorC] + at[kTensorC] * formula.algebra.size, 0});
    });
  } else if (!loops.has_matrices) {
    const Row row(formula, inputs, loops.loops[0]);
    sweep(std::span(loops.loops).subspan(1),
          [&](const LocalTiles& at, bool adds) { row.run(at, adds); });
  } else if (formula.is_for_blas()) {
    const auto multiply = blas_for(formula.algebra.element());
    sweep(loops.loops,
          [&](const LocalTiles& at, bool adds) { multiply(loops, at, formula.alpha, adds); });
  } else {
    const BlockedProduct product(formula, loops);
    sweep(loops.loops, [&](const LocalTiles& at, bool adds) { product.run(at, adds); });
  }
}

}  // namespace redist::detail
