#include "refold/pair_kernels.hpp"

#include <complex>
#include <cstring>

#include "algebra/named.hpp"

namespace redist::detail {
namespace {

/// Calls write(count, from, to, coefficient) for each run.
template <class Write>
[[gnu::always_inline]] inline void for_each_pair_run(const PairRow& row, const Write& write) {
  const std::byte* from = row.from;
  std::byte* to = row.to;
  const Index factor = row.factor;
  if (row.route == PairRow::Route::direct) {
    for (const PairRun& run : row.list->runs)
      write(run.count, from + run.from, to + run.to, factor * run.coefficient);
  } else if (row.route == PairRow::Route::into_message) {
    for (const PairRun& run : row.list->runs) {
      write(run.count, from + run.from, to, 1);
      to += run.count * row.to_step;
    }
  } else {
    for (const PairRun& run : row.list->runs) {
      write(run.count, from, to + run.to, factor * run.coefficient);
      from += run.count * row.from_step;
    }
  }
}

/// Complex numbers are scaled by a real one, so that an infinite part stays by itself.
template <class T, class Real, bool Adds>
void write_number_pairs(const PairRow& row) {
  const Index from_step = row.from_step;
  const Index to_step = row.to_step;
  const bool is_contiguous = from_step == Index{sizeof(T)} && to_step == Index{sizeof(T)};
  for_each_pair_run(row, [=](Index count, const std::byte* from, std::byte* to, Index coefficient) {
    const auto write = [factor = static_cast<Real>(coefficient)](const T& source, T& target) {
      target = Adds ? target + factor * source : factor * source;
    };
    const T* __restrict sources = reinterpret_cast<const T*>(from);
    T* __restrict targets = reinterpret_cast<T*>(to);
    if (count == 1) return write(*sources, *targets);
    if (is_contiguous) {
      for (Index i = 0; i < count; ++i) write(sources[i], targets[i]);
    } else {
      for (Index i = 0; i < count; ++i)
        write(*reinterpret_cast<const T*>(from + i * from_step),
              *reinterpret_cast<T*>(to + i * to_step));
    }
  });
}

template <class T, class Real = T>
void write_numbers(const Algebra& /*algebra*/, const PairRow& row) {
  row.adds ? write_number_pairs<T, Real, true>(row) : write_number_pairs<T, Real, false>(row);
}

void write_any_pairs(const Algebra& algebra, const PairRow& row) {
  const Scalar multiple(std::vector<std::byte>(algebra.size).data(), algebra.size);
  for_each_pair_run(row, [&](Index count, const std::byte* from, std::byte* to, Index coefficient) {
    for (Index i = 0; i < count; ++i, from += row.from_step, to += row.to_step) {
      if (coefficient != 1) write_multiple(algebra, coefficient, from, multiple);
      const void* term = coefficient != 1 ? multiple.data() : from;
      if (row.adds) {
        algebra->add(1, {to, 0}, {term, 0}, {to, 0});
      } else {
        std::memcpy(to, term, algebra.size);
      }
    }
  });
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
