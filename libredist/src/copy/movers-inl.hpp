// Ways to move a run of bytes. Highway includes this once for each instruction set, so the include
// guard toggles.
#if defined(REDIST_MOVERS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef REDIST_MOVERS_INL
#undef REDIST_MOVERS_INL
#else
#define REDIST_MOVERS_INL
#endif

#include <cstdint>
#include <cstring>

#include "copy/kernels.hpp"
#include "copy/shuffle-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {

/// Copies between Chunk and 2 * Chunk bytes as two moves that may overlap.
template <Index Chunk>
struct TwoMoves {
  Index bytes;

  HWY_INLINE void operator()(const std::byte* from, std::byte* to) const {
    std::memcpy(to, from, Chunk);
    std::memcpy(to + bytes - Chunk, from + bytes - Chunk, Chunk);
  }
};

template <Index Bytes>
struct OneMove {
  HWY_INLINE void operator()(const std::byte* from, std::byte* to) const {
    std::memcpy(to, from, Bytes);
  }
};

/// For a cache line or more.
struct ManyMoves {
  Index bytes;

  HWY_INLINE void operator()(const std::byte* from, std::byte* to) const {
    for (Index at = 0; at < bytes - kLine; at += kLine) line(from + at, to + at);
    line(from + bytes - kLine, to + bytes - kLine);
  }

  template <bool Stream = false>
  static HWY_INLINE void line(const std::byte* from, std::byte* to) {
#if HWY_TARGET == HWY_SCALAR
    std::memcpy(to, from, kLine);
#else
    for (Index at = 0; at < kLine; at += kLanes<std::uint8_t>) {
      store<Stream>(load<std::uint8_t>(from + at), to + at);
    }
#endif
  }
};

/// Calls use(move), with the quickest way to move `bytes` bytes.
template <class Use>
HWY_INLINE void with_mover(Index bytes, const Use& use) {
  if (bytes > kLine) return use(ManyMoves{bytes});
  if (bytes > 32) return use(TwoMoves<32>{bytes});
  if (bytes > 16) return use(TwoMoves<16>{bytes});
  if (bytes == 16) return use(OneMove<16>{});
  if (bytes > 8) return use(TwoMoves<8>{bytes});
  if (bytes == 8) return use(OneMove<8>{});
  if (bytes > 4) return use(TwoMoves<4>{bytes});
  if (bytes == 4) return use(OneMove<4>{});
  if (bytes > 1) return use(TwoMoves<2>{bytes});
  use(OneMove<1>{});
}

inline Index bytes_to_next_line(const std::byte* address) {
  return static_cast<Index>(-reinterpret_cast<std::uintptr_t>(address) % kLine);
}

/// Streams the whole cache lines of a row, and stores its ends as usual.
struct StreamedRow {
  Index bytes;

  HWY_INLINE void operator()(const std::byte* from, std::byte* to) const {
    Index at = bytes_to_next_line(to);
    if (at > 0) std::memcpy(to, from, at);
    for (; at + kLine <= bytes; at += kLine) ManyMoves::line<true>(from + at, to + at);
    if (at < bytes) std::memcpy(to + at, from + at, bytes - at);
  }
};

/// Collects consecutive writes in the first-level cache, and streams them out as whole lines.
class LineWriter {
 public:
  /// `buffer` is aligned to a line, and has room for the longest write and two lines more.
  void attach(std::byte* buffer) {
    buffer_ = buffer;
    to_ = nullptr;
    begin_ = end_ = 0;
  }

  /// Where to put the bytes that are meant for `to`.
  HWY_INLINE std::byte* reserve(std::byte* to, Index bytes) {
    if (to_ == nullptr || to != to_ + (end_ - begin_)) {
      flush();
      to_ = to;
      begin_ = end_ = (kLine - bytes_to_next_line(to)) % kLine;
    } else {
      stream_lines();
    }
    end_ += bytes;
    return buffer_ + end_ - bytes;
  }

  void flush() {
    stream_lines();
    if (end_ > begin_) std::memcpy(to_, buffer_ + begin_, end_ - begin_);
    begin_ = end_ = 0;
  }

 private:
  /// Keeps the last, partial line.
  void stream_lines() {
    const Index whole = end_ / kLine * kLine;
    if (whole == 0) return;
    StreamedRow{whole - begin_}(buffer_ + begin_, to_);
    ManyMoves::line(buffer_ + whole, buffer_);
    to_ += whole - begin_;
    begin_ = 0;
    end_ -= whole;
  }

  std::byte* buffer_;
  /// buffer_[begin_, end_) belongs at to_, which has the same offset within a line.
  std::byte* to_;
  Index begin_;
  Index end_;
};

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
