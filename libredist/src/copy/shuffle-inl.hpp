// Loads, stores and shuffles of whole vectors. Highway includes
// this once for each instruction set, so the include guard toggles.
#if defined(REDIST_SHUFFLE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef REDIST_SHUFFLE_INL
#undef REDIST_SHUFFLE_INL
#else
#define REDIST_SHUFFLE_INL
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

#if HWY_TARGET != HWY_SCALAR

// Wider vectors are no faster on copies, and leave longer tails.
template <class T, int Bytes = 32>
using Tag = hn::CappedTag<T, Bytes / sizeof(T)>;
template <class T, int Bytes = 32>
inline constexpr int kLanes = static_cast<int>(hn::MaxLanes(Tag<T, Bytes>()));

/// `Count` vectors, an even number, taken as one sequence of elements.
template <class T, int Count, int Bytes = 32>
struct Vectors {
  hn::Vec<Tag<T, Bytes>>
      v[Count];  // NOLINT(*-avoid-c-arrays): std::array would drop the attributes.

  /// The perfect shuffle: alternates the elements of the two halves, in each 16 bytes of the
  /// vectors apart.
  HWY_INLINE void zip() {
    const Tag<T, Bytes> d;
    Vectors out;
#pragma GCC unroll 32
    for (int i = 0; i < Count / 2; ++i) {
      out.v[2 * i] = hn::InterleaveLower(d, v[i], v[i + Count / 2]);
      out.v[2 * i + 1] = hn::InterleaveUpper(d, v[i], v[i + Count / 2]);
    }
    *this = out;
  }
};

template <class T, int Bytes = 32>
HWY_INLINE auto load(const std::byte* from) {
  return hn::BitCast(Tag<T, Bytes>(), hn::LoadU(Tag<std::uint8_t, Bytes>(),
                                                reinterpret_cast<const std::uint8_t*>(from)));
}

/// Streaming needs `to` aligned to the vector.
template <bool Stream = false, class V>
HWY_INLINE void store(V vector, std::byte* to) {
  const hn::Repartition<std::uint8_t, hn::DFromV<V>> d;
  if constexpr (Stream) {
    hn::Stream(hn::BitCast(d, vector), d, reinterpret_cast<std::uint8_t*>(to));
  } else {
    hn::StoreU(hn::BitCast(d, vector), d, reinterpret_cast<std::uint8_t*>(to));
  }
}

#endif

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
