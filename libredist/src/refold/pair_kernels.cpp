#include "refold/pair_kernels.hpp"

#include <complex>
#include <cstring>
#include <span>

#include "algebra/named.hpp"

namespace redist::detail {
namespace {

constexpr Index kShortestVectorRun = 8;

/// Calls write(run) for each, with the offsets that its route gives it.
template <class Write>
[[gnu::always_inline]] inline void for_each_pair_run(const PairRows& work, const Write& write) {
  const PairRows::Route route = work.route;
  const Index step = route == PairRows::Route::into_message ? work.to_step : work.from_step;
  Index in_message = 0;
  for (PairRun run : work.list->runs) {
    if (route == PairRows::Route::into_message) run = {run.from, in_message, run.count, 1};
    if (route == PairRows::Route::out_of_message) run.from = in_message;
    in_message += run.count * step;
    write(run);
  }
}

/// Complex numbers are scaled by a real one, so that an infinite part stays by itself.
template <class T, class Real, bool Adds, int Rows>
void write_number_rows(const PairRows& work, int first) {
  std::array<const std::byte*, Rows> from;
  std::array<std::byte*, Rows> to;
  std::array<Real, Rows> factors;
  for (int row = 0; row < Rows; ++row) {
    from[row] = work.rows[first + row].from;
    to[row] = work.rows[first + row].to;
    factors[row] = static_cast<Real>(work.rows[first + row].factor);
  }
  const Index from_step = work.from_step;
  const Index to_step = work.to_step;
  const bool is_contiguous = from_step == Index{sizeof(T)} && to_step == Index{sizeof(T)};
  const auto write = [](Real factor, const T& source, T& target) {
    target = Adds ? target + factor * source : factor * source;
  };
  for_each_pair_run(work, [=](const PairRun& run) {
    const auto coefficient = static_cast<Real>(run.coefficient);
    if (is_contiguous && run.count >= kShortestVectorRun) {
      for (int row = 0; row < Rows; ++row) {
        const T* __restrict sources = reinterpret_cast<const T*>(from[row] + run.from);
        T* __restrict targets = reinterpret_cast<T*>(to[row] + run.to);
        const Real factor = factors[row] * coefficient;
        for (Index i = 0; i < run.count; ++i) write(factor, sources[i], targets[i]);
      }
      return;
    }
    for (Index i = 0, source = run.from, target = run.to; i < run.count;
         ++i, source += from_step, target += to_step) {
#pragma GCC unroll 8
      for (int row = 0; row < Rows; ++row)
        write(factors[row] * coefficient, *reinterpret_cast<const T*>(from[row] + source),
              *reinterpret_cast<T*>(to[row] + target));
    }
  });
}

template <class T, class Real, bool Adds>
void write_number_pairs(const PairRows& work) {
  if (work.count == 8) return write_number_rows<T, Real, Adds, 8>(work, 0);
  if (work.count >= 4) write_number_rows<T, Real, Adds, 4>(work, 0);
  for (int row = work.count / 4 * 4; row < work.count; ++row)
    write_number_rows<T, Real, Adds, 1>(work, row);
}

template <class T, class Real = T>
void write_numbers(const Algebra& /*algebra*/, const PairRows& work) {
  work.adds ? write_number_pairs<T, Real, true>(work) : write_number_pairs<T, Real, false>(work);
}

void write_any_pairs(const Algebra& algebra, const PairRows& work) {
  const Scalar multiple(std::vector<std::byte>(algebra.size).data(), algebra.size);
  for (const PairRows::Row& row : std::span(work.rows).first(work.count)) {
    for_each_pair_run(work, [&](const PairRun& run) {
      const Index coefficient = row.factor * run.coefficient;
      for (Index i = 0; i < run.count; ++i) {
        const std::byte* from = row.from + run.from + i * work.from_step;
        std::byte* to = row.to + run.to + i * work.to_step;
        if (coefficient != 1) write_multiple(algebra, coefficient, from, multiple);
        const void* term = coefficient != 1 ? multiple.data() : from;
        if (work.adds) {
          algebra->add(1, {to, 0}, {term, 0}, {to, 0});
        } else {
          std::memcpy(to, term, algebra.size);
        }
      }
    });
  }
}

}  // namespace

PairKernel pair_kernel_for(const Algebra& algebra) {
  if (!algebra.is_ordinary() || !algebra.is_number() || algebra.size < 4) return write_any_pairs;
  if (algebra.is_integer())
    return algebra.size == 4 ? write_numbers<std::uint32_t> : write_numbers<std::uint64_t>;
  if (algebra.kind == 'f') return algebra.size == 4 ? write_numbers<float> : write_numbers<double>;
  return algebra.size == 8 ? write_numbers<std::complex<float>, float>
                           : write_numbers<std::complex<double>, double>;
}

}  // namespace redist::detail
