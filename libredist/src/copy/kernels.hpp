// The innermost loops, compiled for several instruction sets and chosen at run time.
//
// `stream` asks for stores that bypass the cache. Call finish_streaming() after such stores.
#pragma once

#include <array>
#include <cstddef>

#include "copy/box.hpp"
#include "redist/element.hpp"

namespace redist::detail {

/// Bytes in a cache line.
inline constexpr Index kLine = 64;
/// Shorter runs have too many partial lines to gain from streaming.
inline constexpr Index kShortestStream = 512;
/// Bytes that one core moves while main memory answers.
inline constexpr Index kLookahead = 4096;

/// Into the first-level cache, since Zen 5 is much slower on scattered reads that are fetched into
/// the second. The address may lie outside any array.
[[gnu::always_inline]] inline void prefetch(const std::byte* base, Index offset) {
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(base) + offset;
  __builtin_prefetch(reinterpret_cast<const void*>(address));  // NOLINT(performance-no-int-to-ptr)
}

/// Addresses that will be needed soon. Kernels prefetch them a few at a time between their moves,
/// since a burst would only wait for the memory.
struct Ahead {
  const std::byte* base = nullptr;
  const Index* next = nullptr;
  const Index* end = nullptr;

  Index size() const { return end - next; }
  void fetch(Index count) {
    for (const Index* stop = next + std::min(count, size()); next != stop; ++next)
      prefetch(base, *next);
  }
  void finish() { fetch(size()); }
  /// Splits off up to `count` from the front.
  Ahead take(Index count) {
    const Index* first = next;
    next += std::min(count, size());
    return {base, first, next};
  }
};

struct Offsets {
  Index count;
  const Index* from;
  const Index* to;
};

/// Moves a unit for each column, row and plane, at the sum of their offsets. Columns are contiguous
/// in the target, and if it `transposes`, rows are in the source.
struct Gather {
  Index unit;
  bool transposes;
  Offsets columns;
  Offsets rows;
  Offsets planes;
};

struct Conversion;

/// to = alpha * from + beta * to.
struct Scaling {
  /// Null for 1.
  const void* alpha = nullptr;
  /// Null for 1 if it `adds`, and otherwise for 0, with which `to` is not read.
  const void* beta = nullptr;
  /// Conjugate `from` first.
  bool conjugate = false;
  bool adds = false;
  /// If set, it comes first, and all else is in its target's type.
  const Conversion* conversion = nullptr;

  bool is_plain() const {
    return alpha == nullptr && beta == nullptr && !conjugate && !adds && conversion == nullptr;
  }
};

struct MoveKernels {
  /// Copies rows of `bytes` bytes over two loops.
  void (*rows)(Index bytes, Axis inner, Axis outer, const std::byte* from, std::byte* to,
               bool stream, Ahead& ahead);
  void (*gather)(const Gather& tile, const std::byte* from, std::byte* to, Ahead& ahead);
};

struct ArithmeticKernels {
  void (*scale)(const Scaling& scaling, Axis inner, Axis outer, const std::byte* from,
                std::byte* to);
  /// Adds the terms to each element of a row in order; onto 0, unless `accumulate`.
  void (*sum)(Axis row, Axis terms, const std::byte* from, std::byte* to, bool accumulate);
  /// to[i] = a[i] + b[i], contiguous. `to` may be `a`.
  void (*add)(Index count, const std::byte* a, const std::byte* b, std::byte* to);
};

const MoveKernels& move_kernels();
/// For ordinary arithmetic on numbers of 32 bits or more; null for other types.
const ArithmeticKernels* arithmetic_kernels(Element element);

/// Orders streamed stores before all later ones.
void finish_streaming();

}  // namespace redist::detail
