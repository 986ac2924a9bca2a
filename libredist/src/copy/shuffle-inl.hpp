// Shuffles of whole vectors, from which transposes and interleaves are built. Highway includes
// this once for each instruction set, so the include guard toggles.
#if defined(REDIST_SHUFFLE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef REDIST_SHUFFLE_INL
#undef REDIST_SHUFFLE_INL
#else
#define REDIST_SHUFFLE_INL
#endif

#include <hwy/highway.h>

#include <bit>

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

  /// The perfect shuffle: alternates the elements of the two halves. `InBlocks` takes the first and
  /// the second 16 bytes of the vectors as two sequences, which is half the work.
  template <bool InBlocks = false>
  HWY_INLINE void zip() {
    const Tag<T, Bytes> d;
    Vectors out;
#pragma GCC unroll 32
    for (int i = 0; i < Count / 2; ++i) {
      const auto low = hn::InterleaveLower(d, v[i], v[i + Count / 2]);
      const auto high = hn::InterleaveUpper(d, v[i], v[i + Count / 2]);
      // Those work within 16-byte blocks.
      constexpr bool kTwoBlocks = !InBlocks && kLanes<T, Bytes> * sizeof(T) == 32;
      out.v[2 * i] = kTwoBlocks ? hn::ConcatLowerLower(d, high, low) : low;
      out.v[2 * i + 1] = kTwoBlocks ? hn::ConcatUpperUpper(d, high, low) : high;
    }
    *this = out;
  }

  /// Its inverse: even elements first, then odd ones.
  HWY_INLINE void unzip() {
    const Tag<T, Bytes> d;
    Vectors out;
#pragma GCC unroll 32
    for (int i = 0; i < Count / 2; ++i) {
      out.v[i] = hn::ConcatEven(d, v[2 * i + 1], v[2 * i]);
      out.v[i + Count / 2] = hn::ConcatOdd(d, v[2 * i + 1], v[2 * i]);
    }
    *this = out;
  }

  /// Transposes the sequence as a row-major matrix of `Rows` rows. That multiplies each index by
  /// Rows modulo the length less one; zip multiplies it by 2, and unzip divides it by 2.
  template <int Rows>
  HWY_INLINE void transpose() {
    constexpr unsigned kColumns = Count * kLanes<T, Bytes> / Rows;
    if constexpr (std::has_single_bit(unsigned{Rows}) &&
                  (Rows <= kColumns || !std::has_single_bit(kColumns))) {
#pragma GCC unroll 8
      for (int done = 1; done < Rows; done *= 2) zip();
    } else {
      static_assert(std::has_single_bit(kColumns));
#pragma GCC unroll 8
      for (unsigned done = 1; done < kColumns; done *= 2) unzip();
    }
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
