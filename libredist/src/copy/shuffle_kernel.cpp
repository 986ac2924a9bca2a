#include <algorithm>
#include <cstdint>

#include "copy/shuffle_table.hpp"
#include "support/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "copy/shuffle_kernel.cpp"
#include <hwy/foreach_target.h>
// Only after foreach_target.h:
#include <hwy/highway.h>

#include "copy/movers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {
namespace {

#if HWY_TARGET != HWY_SCALAR

/// Bytes are shuffled only within 16 of them, and narrow vectors shuffle nothing else.
using ByteTag = Tag<std::int8_t, 16>;
using WordTag = Tag<std::int32_t, kLine>;
constexpr int kWordBytes = kLanes < std::int32_t, kLine >> 4 ? 4 * kLanes<std::int32_t, kLine> : 0;

template <class D, int Count>
HWY_INLINE void make_twins(const ShuffleTable& table, const ShuffleTable::Twins& twins,
                           const ShuffleTable::Pick* pick, std::byte* const* starts,
                           std::byte* to) {
  using T = hn::TFromD<D>;
  const D d;
  constexpr int kBytes = hn::MaxLanes(D()) * sizeof(T);
  Vectors<T, Count, kBytes> result;
#pragma GCC unroll 4
  for (auto& vector : result.v) vector = hn::Zero(d);
  auto gaps = hn::Set(d, -1);
  for (const auto* stop = pick + twins.picks; pick != stop; ++pick) {
    const std::byte* from = starts[pick->memory];
    const auto places =
        hn::Load(d, reinterpret_cast<const T*>(table.shuffles.begin() + pick->shuffle));
    const auto within = hn::And(places, hn::Set(d, hn::MaxLanes(d) - 1));
    gaps = hn::And(gaps, places);
#pragma GCC unroll 4
    for (int i = 0; i < Count; ++i) {
      const auto input = load<T, kBytes>(from + pick->offsets[i]);
      if constexpr (sizeof(T) == 1) {
        result.v[i] = hn::Or(result.v[i], hn::TableLookupBytesOr0(input, places));
      } else {
        result.v[i] =
            hn::IfThenElse(hn::Eq(places, within),
                           hn::TableLookupLanes(input, hn::IndicesFromVec(d, within)), result.v[i]);
      }
    }
  }
  if (twins.are_masked) {
#pragma GCC unroll 4
    for (int i = 0; i < Count; ++i)
      hn::BlendedStore(result.v[i], hn::Gt(gaps, hn::Set(d, -1)), d,
                       reinterpret_cast<T*>(to + twins.offsets[i]));
  } else {
#pragma GCC unroll 4
    for (int i = 0; i < Count; ++i) store(result.v[i], to + twins.offsets[i]);
  }
}

template <class D>
void follow_table(const ShuffleTable& table, std::byte* const* starts, LineWriter* writers) {
  const ShuffleTable::Line* line = table.lines.begin();
  const ShuffleTable::Line* const last_line = table.lines.end();
  for (const ShuffleTable::Bundle bundle : table.bundles) {
    std::byte* to = starts[bundle.memory] + bundle.offset;
    if (bundle.streamed_bytes > 0) to = writers[bundle.writer].reserve(to, bundle.streamed_bytes);
    const ShuffleTable::Pick* pick = table.picks.begin() + bundle.first_pick;
    for (int number = bundle.first_twins; number < bundle.end_twins; ++number) {
      for (const auto* stop = line + std::min<Index>(bundle.fetches, last_line - line);
           line != stop; ++line)
        prefetch(starts[line->memory], line->offset);
      const ShuffleTable::Twins twins = table.twins.begin()[number];
      if (twins.vectors == 1) {
        make_twins<D, 1>(table, twins, pick, starts, to);
      } else {
        make_twins<D, ShuffleTable::kTwins>(table, twins, pick, starts, to);
      }
      pick += twins.picks;
    }
  }
}

void run_laps(const Laps& laps, const PerMemory<std::byte*>& first) {
  constexpr Index kRoom = ShuffleTable::kBundleBytes + 2 * kLine;
  alignas(kLine) std::array<std::byte, ShuffleTable::kWriters * kRoom> buffers;
  std::array<LineWriter, ShuffleTable::kWriters> writers;
  const int used = std::max(laps.table->writers, laps.last_table->writers);
  for (int writer = 0; writer < used; ++writer) writers[writer].attach(&buffers[writer * kRoom]);

  // Of this lap, and then of the next.
  std::array<std::byte*, 2 * std::tuple_size_v<PerMemory<std::byte*>>> starts;
  std::byte** const next = &starts[laps.memories];
  std::copy_n(first.begin(), laps.memories, next);
  Odometer outer(laps.outer, laps.memories);
  for (bool more = true; more;) {
    for (Index left = laps.inner.count - 1; left >= 0; --left) {
      for (int memory = 0; memory < laps.memories; ++memory) {
        starts[memory] = next[memory];
        next[memory] += (left > 0 ? 1 : 1 - laps.inner.count) * laps.inner.strides[memory];
      }
      if (left == 0) more = outer.advance(next);
      const ShuffleTable& table = left == 0 ? *laps.last_table : *laps.table;
      if (table.grain == 1) {
        follow_table<ByteTag>(table, starts.data(), writers.data());
      } else if constexpr (kWordBytes > 0) {
        follow_table<WordTag>(table, starts.data(), writers.data());
      }
    }
  }
  for (int writer = 0; writer < used; ++writer) writers[writer].flush();
}

constexpr ShuffleKernel kKernel{kWordBytes, 16, HWY_ARCH_X86 == 1, run_laps};
#else
constexpr ShuffleKernel kKernel{};
#endif

}  // namespace

const ShuffleKernel* chosen_shuffle_kernel() { return &kKernel; }

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace redist::detail {

HWY_EXPORT(chosen_shuffle_kernel);

const ShuffleKernel& shuffle_kernel() { return *HWY_DYNAMIC_DISPATCH(chosen_shuffle_kernel)(); }

}  // namespace redist::detail
#endif
