#include "storage/sparse_rows.hpp"

#include "algebra/named.hpp"
#include "sparse/nonzeros.hpp"

namespace redist::detail {
namespace {

/// Terms are made so many at a time, which spreads the cost of calling a kernel.
constexpr Index kTermsAtOnce = 256;
/// A shorter strip is taken one index at a time, along the nonzeros.
constexpr Index kShortestStrip = 8;

class AnyRowSums {
 public:
  AnyRowSums(const Formula& formula, const RowSums& work)
      : algebra_(formula.algebra),
        multiply_(formula.mapping ? formula.mapping->kernel : algebra_->multiply),
        work_(work),
        size_(algebra_.size),
        pitch_(work.sums_strip ? size_ : work.width * size_),
        sizes_{formula.type_of(kTensorA).size, formula.type_of(kTensorB).size},
        terms_(kTermsAtOnce * size_),
        gathered_{Array<std::byte>(kTermsAtOnce * sizes_[0]),
                  Array<std::byte>(kTermsAtOnce * sizes_[1])} {}

  void run() const {
    fill_with_zeros(algebra_, work_.rows * pitch_ / size_, {work_.sums, size_});
    const bool is_short = work_.width < kShortestStrip;
    for (Index from = 0; from < work_.width; from += is_short ? 1 : kTermsAtOnce)
      is_short ? along_nonzeros(from) : along_strips(from);
  }

 private:
  /// strip_of(factor, 0 or 1) may use that one of the buffers for gathering.
  template <class StripOf>
  Strip terms(Index count, const StripOf& strip_of) const {
    const Strip result(terms_.data(), size_);
    Strip first = strip_of(work_.factors[0], 0);
    for (const RowFactor& factor : work_.factors.subspan(1)) {
      const Strip second = strip_of(factor, 1);
      // Kernels are quickest with the repeated element second.
      const bool swaps =
          first.step == 0 && &multiply_ == &algebra_->multiply && !algebra_->is_callers;
      multiply_(count, swaps ? second : first, swaps ? first : second, result);
      first = result;
    }
    return result;
  }

  void add(Index count, Strip terms, Strip sums) const {
    if (algebra_->add) return algebra_->add(count, sums, terms, sums);
    // Nothing is summed then.
    for (Index at = 0; at < count; ++at)
      copy_element(sums.first + at * sums.step, terms.first + at * terms.step, size_);
  }

  std::byte* sum_at(Index row, Index along) const {
    return work_.sums + row * pitch_ + (work_.sums_strip ? 0 : along * size_);
  }

  void along_strips(Index from) const {
    const Index count = std::min(kTermsAtOnce, work_.width - from);
    for (Index row = 0; row < work_.rows; ++row) {
      for (Index at = work_.starts[row]; at < work_.starts[row + 1]; ++at) {
        const auto strip_of = [&](const RowFactor& factor, int) {
          const Index position = factor.positions != nullptr ? factor.positions[at] : at;
          return Strip(factor.data + position * factor.pitch + from * factor.step, factor.step);
        };
        add(count, terms(count, strip_of), {sum_at(row, from), work_.sums_strip ? 0 : size_});
      }
    }
  }

  void along_nonzeros(Index along) const {
    Index row = 0;
    for (Index first = work_.starts[0]; first < work_.starts[work_.rows]; first += kTermsAtOnce) {
      const Index end = std::min(first + kTermsAtOnce, work_.starts[work_.rows]);
      const Strip made = terms(end - first, [&](const RowFactor& factor, int side) {
        if (factor.positions == nullptr)
          return Strip(factor.data + first * factor.pitch, factor.pitch);
        const Index size = sizes_[side];
        const std::byte* from = factor.data + along * factor.step;
        std::byte* to = gathered_[side].data();
        for (Index at = first, pitch = factor.pitch; at < end; ++at, to += size)
          copy_element(to, from + factor.positions[at] * pitch, size);
        return Strip(gathered_[side].data(), size);
      });
      for (Index at = first, next = 0; at < end; at = next) {
        while (work_.starts[row + 1] <= at) ++row;
        next = std::min(work_.starts[row + 1], end);
        add(next - at, {made.first + (at - first) * size_, size_}, {sum_at(row, along), 0});
      }
    }
  }

  const Algebra& algebra_;
  const Kernel& multiply_;
  const RowSums& work_;
  Index size_;
  Index pitch_;
  std::array<Index, 2> sizes_;
  Array<std::byte> terms_;
  std::array<Array<std::byte>, 2> gathered_;
};

}  // namespace

void sum_rows(const Formula& formula, const RowSums& work) {
  if (!formula.is_for_blas() || !sum_rows_in_vectors(formula.algebra.element(), work))
    AnyRowSums(formula, work).run();
}

}  // namespace redist::detail
