#include "storage/local_kernels.hpp"

#include <algorithm>
#include <span>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "storage/blas.hpp"
#include "storage/blocked_product.hpp"

namespace redist::detail {
namespace {

/// GEMM packs a panel as wide as its target, in memory that no limit of ours covers.
constexpr Index kWidestGemm = 3072;
/// With a cache line for each element, three tensors then fit the first-level cache.
constexpr Index kSpreadRowPart = 128;
/// How much longer a point takes than in GEMM. A micro-kernel has two instructions for its one, and
/// without one each term goes through memory.
constexpr double kInAMicroKernel = 2;
constexpr double kWithoutAMicroKernel = 8;

/// Calls visit(c, a, b, whether the target's element has an earlier term). Strides are in bytes.
template <class Visit>
void for_each_point(std::span<const LocalAxis> loops, std::byte* c, std::byte* a, std::byte* b,
                    bool adds, const Visit& visit) {
  if (loops.empty()) return visit(c, a, b, adds);
  const LocalAxis outer = loops.back();
  for (Index turn = 0; turn < outer.extent; ++turn) {
    std::byte* target = c + turn * outer.strides[kTensorC];
    std::byte* x = a + turn * outer.strides[kTensorA];
    std::byte* y = b + turn * outer.strides[kTensorB];
    const bool has_terms = adds || (turn > 0 && outer.group == kSummed);
    loops.size() == 1
        ? visit(target, x, y, has_terms)
        : for_each_point(loops.first(loops.size() - 1), target, x, y, has_terms, visit);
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

/// One row of plain loops, a stretch at a time. Its strides are in bytes.
class Row {
 public:
  Row(const Formula& formula, int inputs, const LocalAxis& axis)
      : algebra_(formula.algebra),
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
    if (inputs > 0) alpha_ = formula.alpha.data();
    // Kernels are quickest with the repeated element second.
    swaps_ = axis.strides[kTensorA] == 0 && !formula.mapping && !algebra_->is_callers;
    const void* constant = formula.alpha ? formula.alpha.data() : algebra_->one.data();
    for (Index i = 0; inputs == 0 && i < stretch_; ++i)
      std::memcpy(terms_.data() + i * term_.size, constant, term_.size);
  }

  void run(Index length, std::byte* c, const std::byte* a, const std::byte* b,
           bool accumulates) const {
    const auto [c_step, a_step, b_step] = axis_.strides;
    for (Index done = 0; done < length; done += stretch_) {
      const Index count = std::min(stretch_, length - done);
      const Scaling scaling{.alpha = alpha_,
                            .adds = accumulates || (axis_.group == kSummed && done > 0)};
      run_stretch(count, c + done * c_step, a + done * a_step, b + done * b_step, scaling);
    }
  }

 private:
  /// Three of these stay in the first-level cache.
  static constexpr Index kStretchBytes = 4096;

  void run_stretch(Index count, std::byte* c, const std::byte* a, const std::byte* b,
                   const Scaling& scaling) const {
    const auto [c_step, a_step, b_step] = axis_.strides;
    const bool sums = axis_.group == kSummed;
    const bool is_plain = alpha_ == nullptr && !scaling.adds;
    const std::byte* values = inputs_ == 0 || evaluate_ != nullptr ? terms_.data() : a;
    Index step = inputs_ == 0 || evaluate_ != nullptr ? term_.size : a_step;
    if (evaluate_ != nullptr) {
      const bool is_final = is_plain && !sums && !convert_;
      (*evaluate_)(count, {swaps_ ? b : a, swaps_ ? b_step : a_step},
                   {swaps_ ? a : b, swaps_ ? a_step : b_step},
                   {is_final ? c : values, is_final ? c_step : step});
      if (is_final) return;
    }
    if (convert_) {
      convert_(count, {values, step}, {values, step}, {converted_.data(), algebra_.size});
      values = converted_.data();
      step = algebra_.size;
    }
    if (sums) {
      std::memmove(converted_.data(), values, algebra_.size);
      algebra_->add(count - 1, {converted_.data(), 0}, {values + step, step},
                    {converted_.data(), 0});
      values = converted_.data();
    }
    copier_.write_row({sums ? 1 : count, step, c_step}, values, c, is_plain ? nullptr : &scaling);
  }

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
  const void* alpha_ = nullptr;
  bool swaps_ = false;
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
  // A single input stands for both.
  const std::array operands{kTensorC, std::min(inputs, kTensorA), inputs};
  std::vector<LocalAxis> axes = loops.loops;
  for (LocalAxis& axis : axes) {
    const std::array<Index, 3> strides = axis.strides;
    for (int tensor = 0; tensor < 3; ++tensor)
      axis.strides[tensor] = strides[operands[tensor]] * formula.type_of(operands[tensor]).size;
  }
  const auto sweep = [&](std::size_t first, const auto& visit, Index along_row = 0) {
    const auto start = [&](int tensor) {
      return tiles[operands[tensor]] + (along_row > 0 ? along_row * axes[0].strides[tensor] : 0);
    };
    const bool adds = accumulates || (along_row > 0 && axes[0].group == kSummed);
    for_each_point(std::span(axes).subspan(first), start(0), start(1), start(2), adds, visit);
  };
  if (std::any_of(axes.begin(), axes.end(),
                  [](const LocalAxis& axis) { return axis.extent == 0; })) {
    // A sum of no terms, whose inputs may be nowhere.
    std::erase_if(axes, [](const LocalAxis& axis) { return axis.group == kSummed; });
    for (LocalAxis& axis : axes) axis.strides = {axis.strides[kTensorC]};
    if (!accumulates)
      sweep(0, [&](std::byte* c, auto...) { fill_with_zeros(formula.algebra, 1, {c, 0}); });
  } else if (!loops.has_matrices) {
    const Row row(formula, inputs, axes[0]);
    // If the other loops fill the gaps in a row, they all go over a part of it while that is at
    // hand.
    const Index extent = axes[0].extent;
    const Index part = axes.size() > 1 && axes[0].longest_stride() > axes[1].longest_stride()
                           ? kSpreadRowPart
                           : extent;
    for (Index done = 0; done < extent; done += part)
      sweep(
          1, [&](auto... place) { row.run(std::min(part, extent - done), place...); }, done);
  } else if (formula.is_for_blas()) {
    const auto multiply = blas_for(formula.algebra.element());
    sweep(0, [&](std::byte* c, std::byte* a, std::byte* b, bool adds) {
      multiply(loops, {c, a, b}, formula.alpha, adds);
    });
  } else {
    const BlockedProduct product(formula, loops);
    sweep(0, [&](std::byte* c, std::byte* a, std::byte* b, bool adds) {
      product.run({c, a, b}, adds);
    });
  }
}

}  // namespace redist::detail
