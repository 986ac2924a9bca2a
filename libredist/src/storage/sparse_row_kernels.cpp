// Row sums of floats and doubles, kept in registers.
#include "storage/sparse_rows.hpp"
#include "support/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "storage/sparse_row_kernels.cpp"
#include <hwy/foreach_target.h>
// Only after foreach_target.h:
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

/// How many nonzeros ahead a strip is asked for.
constexpr Index kStripsAhead = 8;
constexpr int kMostStrips = 3;

template <class T>
struct Gathered {
  const T* data;
  const std::uint32_t* positions;
  Index pitch;

  const T* at(Index nonzero) const { return data + positions[nonzero] * pitch; }
};

/// A term is a weight, of the nonzero and the factors that lack the strip, times those that have
/// it.
template <class T, int kStrips>
struct Terms {
  const T* values;
  std::span<const Gathered<T>> scalars;
  std::array<Gathered<T>, kStrips> strips;

  HWY_INLINE T weight(Index nonzero) const {
    T product = values[nonzero];
    for (const Gathered<T>& scalar : scalars) product *= *scalar.at(nonzero);
    return product;
  }
  template <class D>
  HWY_INLINE auto product(D d, Index nonzero, Index along) const {
    auto result = hn::LoadU(d, strips[0].at(nonzero) + along);
    for (int strip = 1; strip < kStrips; ++strip)
      result = hn::Mul(result, hn::LoadU(d, strips[strip].at(nonzero) + along));
    return result;
  }
  HWY_INLINE void prefetch(Index nonzero, Index along, Index count) const {
    for (const Gathered<T>& strip : strips) {
      for (Index line = 0; line < count; line += 64 / sizeof(T))
        __builtin_prefetch(strip.at(nonzero) + along + line);
    }
  }
};

/// Takes what is left of the strip, `kVectors` at a time, and then in halves of that.
template <int kVectors, class D, class T, int kStrips>
void sum_strips(D d, const Terms<T, kStrips> terms, const RowSums& work, Index along) {
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  const Index last = work.end - 1;
  const bool is_cached = work.is_cached;
  for (; along + kVectors * lanes <= work.width; along += kVectors * lanes) {
    T* to = reinterpret_cast<T*>(work.sums) + along;
    for (Index row = 0; row < work.rows; ++row, to += work.width) {
      hn::Vec<D> sums[kVectors];  // NOLINT(*-c-arrays): std::array drops a vector's attributes.
      for (auto& sum : sums) sum = hn::Zero(d);
      for (Index at = work.starts[row], end = work.starts[row + 1]; at < end; ++at) {
        if (!is_cached) terms.prefetch(std::min(at + kStripsAhead, last), along, kVectors * lanes);
        const auto weight = hn::Set(d, terms.weight(at));
        for (int vector = 0; vector < kVectors; ++vector)
          sums[vector] =
              hn::MulAdd(weight, terms.product(d, at, along + vector * lanes), sums[vector]);
      }
      for (int vector = 0; vector < kVectors; ++vector)
        hn::StoreU(sums[vector], d, to + vector * lanes);
    }
  }
  if constexpr (kVectors > 1) {
    sum_strips<kVectors / 2>(d, terms, work, along);
  } else if constexpr (hn::MaxLanes(D()) > 1) {
    sum_strips<1>(hn::Half<D>(), terms, work, along);
  }
}

template <class T, int kStrips>
void sum_along_strips(const Terms<T, kStrips> terms, const RowSums& work) {
  const hn::ScalableTag<T> d;
  const hn::CappedTag<T, 1> one;
  const auto lanes = static_cast<Index>(hn::Lanes(d));
  const Index whole = work.width / lanes * lanes;
  for (Index row = 0; row < work.rows; ++row) {
    T sum = 0;
    for (Index at = work.starts[row]; at < work.starts[row + 1]; ++at) {
      terms.prefetch(std::min(at + kStripsAhead, work.end - 1), 0, std::min<Index>(work.width, 64));
      auto part = hn::Zero(d);
      for (Index along = 0; along < whole; along += lanes)
        part = hn::Add(part, terms.product(d, at, along));
      T dot = hn::GetLane(hn::SumOfLanes(d, part));
      for (Index along = whole; along < work.width; ++along)
        dot += hn::GetLane(terms.product(one, at, along));
      sum += terms.weight(at) * dot;
    }
    reinterpret_cast<T*>(work.sums)[row] = sum;
  }
}

/// A matrix times a vector.
template <class T>
void sum_scalars(const T* values, const Gathered<T> vector, const RowSums& work) {
  constexpr Index kScalarsAhead = 64;
  const Index* starts = work.starts;
  const Index last = work.end - 1;
  for (Index row = 0, at = starts[0]; row < work.rows; ++row) {
    T sum = 0;
    for (const Index end = starts[row + 1]; at < end; ++at) {
      __builtin_prefetch(vector.data + vector.positions[std::min(at + kScalarsAhead, last)]);
      sum += values[at] * vector.data[vector.positions[at]];
    }
    reinterpret_cast<T*>(work.sums)[row] = sum;
  }
}

template <class T, int kStrips = 1>
bool sum_terms(const T* values, const std::vector<Gathered<T>>& scalars,
               const std::vector<Gathered<T>>& strips, const RowSums& work) {
  if constexpr (kStrips > kMostStrips) {
    return false;
  } else {
    if (count_of(strips) != kStrips)
      return sum_terms<T, kStrips + 1>(values, scalars, strips, work);
    Terms<T, kStrips> terms{values, scalars, {}};
    std::copy_n(strips.begin(), kStrips, terms.strips.begin());
    work.sums_strip ? sum_along_strips(terms, work)
                    : sum_strips<8>(hn::ScalableTag<T>(), terms, work, 0);
    return true;
  }
}

template <class T>
bool sum_rows_of(const RowSums& work) {
  const T* values = nullptr;
  std::vector<Gathered<T>> scalars;
  std::vector<Gathered<T>> strips;
  for (const RowFactor& factor : work.factors) {
    const auto* data = reinterpret_cast<const T*>(factor.data);
    if (factor.positions == nullptr) {
      values = data;
      continue;
    }
    (factor.step != 0 || (work.width == 1 && strips.empty()) ? strips : scalars)
        .push_back({data, factor.positions, factor.pitch / Index{sizeof(T)}});
  }
  if (work.width > 1 || work.factors.size() > 2 || strips[0].pitch != 1)
    return sum_terms(values, scalars, strips, work);
  sum_scalars(values, strips[0], work);
  return true;
}

}  // namespace

bool sum_rows_of_type(Element type, const RowSums& work) {
  if (type == element_of<double>()) return sum_rows_of<double>(work);
  return type == element_of<float>() && sum_rows_of<float>(work);
}

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace redist::detail {

HWY_EXPORT(sum_rows_of_type);

bool sum_rows_in_vectors(Element type, const RowSums& work) {
  return HWY_DYNAMIC_DISPATCH(sum_rows_of_type)(type, work);
}

}  // namespace redist::detail
#endif
