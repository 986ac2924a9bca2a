#include <algorithm>
#include <cstdint>
#include <cstring>

#include "copy/kernels.hpp"
#include "support/targets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "copy/fan_kernels.cpp"
#include <hwy/foreach_target.h>
// Only after foreach_target.h:
#include <hwy/highway.h>

#include "copy/movers-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace redist::detail::HWY_NAMESPACE {
namespace {

enum class Direction { from_lanes, to_lanes };

/// Bytes of a streamed row that are buffered at a time.
constexpr Index kStretchBytes = 2048;
constexpr Index kLeastLaneBuffer = kLongestFanUnit;

/// How far ahead of a place in a row lies the one that is reached about kLookahead bytes later.
Index lookahead(Index row_bytes, Index row_stride) {
  return row_bytes > kLookahead ? kLookahead : ceil_div(kLookahead, row_bytes) * row_stride;
}

/// The same in each of several lanes that are read together.
constexpr Index lane_lookahead(int lanes) { return std::max(kLookahead / lanes, 8 * kLine); }

HWY_INLINE void prefetch_run(const std::byte* base, Index offset, Index bytes) {
  for (Index at = 0; at < bytes; at += kLine) prefetch(base, offset + at);
}

/// Stands for elements of a size that has no kernel of its own.
struct AnySize {};

/// The rounds of a row in groups of vectors, if it has enough; returns how many it did. A round is
/// one element of each lane.
template <class T, int Lanes, Direction Way, bool Stream = false>
HWY_INLINE Index fan_vectors([[maybe_unused]] const std::array<std::byte*, Lanes> lane,
                             [[maybe_unused]] std::byte* row, [[maybe_unused]] Index rounds) {
#if HWY_TARGET == HWY_SCALAR
  return 0;
#else
  constexpr int kEach = Lanes % 2 == 0 ? 1 : 2;
  constexpr int kCount = Lanes * kEach;
  constexpr int kRounds = kEach * kLanes<T>;
  constexpr Index kUnit = sizeof(T);
  constexpr Index kBytes = kLanes<T> * kUnit;
  const auto move_group = [&](Index round) HWY_ATTR {
    const auto in_row = [&](int i) { return row + round * Lanes * kUnit + i * kBytes; };
    const auto in_lane = [&](int i) {
      return lane[i / kEach] + round * kUnit + i % kEach * kBytes;
    };
    Vectors<T, kCount> group;
#pragma GCC unroll 32
    for (int i = 0; i < kCount; ++i)
      group.v[i] = load<T>(Way == Direction::to_lanes ? in_row(i) : in_lane(i));
    group.template transpose<Way == Direction::from_lanes ? Lanes : kRounds>();
#pragma GCC unroll 32
    for (int i = 0; i < kCount; ++i)
      store<Stream>(group.v[i], Way == Direction::to_lanes ? in_lane(i) : in_row(i));
  };
  if (rounds < kRounds) return 0;
  // The last group overlaps the one before it.
  for (Index round = 0; round < rounds; round += kRounds)
    move_group(std::min(round, rounds - kRounds));
  return rounds;
#endif
}

template <int Lanes>
using LanePointers = std::array<std::byte*, (Lanes > 0 ? Lanes : kMaxLanes)>;

/// `Lanes` is 0 where there is no kernel for just that many.
template <class T, int Lanes, Direction Way>
HWY_INLINE void fan_row(const LanePointers<Lanes>& lane, int lanes, Index unit, std::byte* row,
                        Index rounds, int rest) {
  Index first = 0;
  if constexpr (Lanes > 0 && std::is_integral_v<T>)
    first = fan_vectors<T, Lanes, Way>(lane, row, rounds);
  const auto one_by_one = [&](const auto move) HWY_ATTR {
    const auto move_round = [&](Index round, int count) HWY_ATTR {
      for (int j = 0; j < count; ++j) {
        std::byte* in_lane = lane[j] + round * unit;
        std::byte* in_row = row + (round * lanes + j) * unit;
        Way == Direction::to_lanes ? move(in_row, in_lane) : move(in_lane, in_row);
      }
    };
    for (Index round = first; round < rounds; ++round) move_round(round, lanes);
    move_round(rounds, rest);
  };
  if constexpr (std::is_same_v<T, AnySize>) {
    with_mover(unit, one_by_one);
  } else {
    one_by_one(OneMove<sizeof(T)>{});
  }
}

/// Interleaves long rows from the registers straight to memory, and returns whether it could. A
/// buffer in between makes reads and writes take turns.
template <class T, int Lanes>
bool stream_long_rows([[maybe_unused]] const Fan& fan, [[maybe_unused]] std::byte* first_row,
                      [[maybe_unused]] LineWriter& writer) {
  if constexpr (HWY_TARGET == HWY_SCALAR || Lanes == 0 || !std::is_integral_v<T>) {
    return false;
  } else {
    constexpr Index kUnit = sizeof(T);
    // A whole number of lines in each lane.
    constexpr Index kRounds = (Lanes == 2 ? 2 : 1) * kLine / kUnit;
    if (fan.length < 8 * kRounds * Lanes || bytes_to_next_line(first_row) % kUnit != 0 ||
        fan.row_stride % kUnit != 0)
      return false;
    for (Index index = 0; index < fan.rows; ++index) {
      std::byte* row = first_row + index * fan.row_stride;
      const auto in_lane = [&](Index element) {
        const Index j = element % Lanes;
        return fan.lane[j] + index * fan.lane_stride[j] + element / Lanes * kUnit;
      };
      // The writer joins the ends of rows that share a line.
      const auto write_end = [&](Index element, Index stop) HWY_ATTR {
        std::byte* to = writer.reserve(row + element * kUnit, (stop - element) * kUnit);
        for (; element < stop; ++element, to += kUnit) std::memcpy(to, in_lane(element), kUnit);
      };
      Index element = bytes_to_next_line(row) / kUnit;
      write_end(0, element);
      // The first whole line may start with any lane.
      std::array<std::byte*, Lanes> lane;
      for (int j = 0; j < Lanes; ++j) lane[j] = in_lane(element + j);
      for (; element + kRounds * Lanes <= fan.length; element += kRounds * Lanes) {
        for (const std::byte* from : lane)
          prefetch_run(from, lane_lookahead(Lanes), kRounds * kUnit);
        fan_vectors<T, Lanes, Direction::from_lanes, true>(lane, row + element * kUnit, kRounds);
        for (std::byte*& from : lane) from += kRounds * kUnit;
      }
      write_end(element, fan.length);
    }
    writer.flush();
    return true;
  }
}

/// Whether the rows lie end to end in everything that is streamed.
bool streams_across_rows(const Fan& fan, Direction way, std::uint64_t streamed) {
  if (way == Direction::from_lanes) return streamed == 0 || fan.row_stride == fan.length * fan.unit;
  for (int j = 0; j < fan.lanes; ++j) {
    const Index length = (fan.length + fan.lanes - 1 - j) / fan.lanes;
    if (contains(streamed, j) && fan.lane_stride[j] != length * fan.unit) return false;
  }
  return true;
}

template <class T, int Lanes, Direction Way>
void fan_rows(const Fan& fan, std::byte* first_row, std::uint64_t streamed) {
  constexpr bool kToLanes = Way == Direction::to_lanes;
  const Index unit = std::is_same_v<T, AnySize> ? fan.unit : Index{sizeof(T)};
  const int lanes = Lanes > 0 ? Lanes : fan.lanes;
  const Index rounds = fan.length / lanes;
  const int rest = static_cast<int>(fan.length % lanes);

  // Streamed rows go through the writers in stretches that fit them; short ones, in batches.
  const Index lane_bytes = std::max(kLeastLaneBuffer, kStretchBytes / lanes / kLine * kLine);
  const Index stretch = streamed == 0 ? (rounds + 1) * fan.rows : lane_bytes / unit;
  const Index batch =
      streams_across_rows(fan, Way, streamed) ? std::max<Index>(stretch / (rounds + 1), 1) : 1;
  const Index capacity = kToLanes ? lane_bytes : lane_bytes * lanes;
  const int outputs = kToLanes ? lanes : 1;
  alignas(kLine) std::array<std::byte, kMaxLanes*(kLeastLaneBuffer + 2 * kLine)> buffer;
  std::array<LineWriter, std::tuple_size_v<LanePointers<Lanes>>> writers;
  for (int j = 0; j < outputs; ++j)
    writers[j].attach(&buffer[j * (capacity + 2 * kLine)], capacity);

  if constexpr (!kToLanes) {
    if (streamed != 0 && stream_long_rows<T, Lanes>(fan, first_row, writers[0])) return;
  }

  // The hardware follows long rows, and rows that lie end to end.
  const Index row_bytes = fan.length * unit;
  const Index row_stride = fan.row_stride;
  const bool scattered = row_bytes <= kLookahead && std::abs(row_stride) > row_bytes + kLine;
  const Index row_ahead =
      scattered && (kToLanes || streamed == 0) ? lookahead(row_bytes, row_stride) : 0;

  LanePointers<Lanes> lane;
  for (Index index = 0; index < fan.rows; index += batch) {
    const Index rows = std::min(batch, fan.rows - index);
    for (Index round = 0; round < rounds + (rest > 0 ? 1 : 0); round += stretch) {
      const Index count = std::min(stretch, rounds - round);
      const int extra = count < stretch ? rest : 0;
      std::byte* row = first_row + index * row_stride + round * lanes * unit;
      for (int j = 0; j < lanes; ++j) {
        lane[j] = fan.lane[j] + index * fan.lane_stride[j] + round * unit;
        // Before the writer streams, so that these reads overlap its writes.
        if (!kToLanes && streamed != 0 &&
            std::abs(fan.lane_stride[j]) * (rows - 1) < 2 * lane_bytes)
          prefetch_run(lane[j], lane_lookahead(lanes),
                       (rows - 1) * fan.lane_stride[j] + count * unit);
        if (kToLanes && contains(streamed, j))
          lane[j] = writers[j].reserve(lane[j], rows * (count + (j < extra ? 1 : 0)) * unit);
      }
      if (!kToLanes && streamed != 0)
        row = writers[0].reserve(row, rows * (count * lanes + extra) * unit);
      for (Index left = rows;; row += row_stride) {
        if (row_ahead != 0) prefetch_run(row, row_ahead, count * lanes * unit + kLine);
        fan_row<T, Lanes, Way>(lane, lanes, unit, row, count, extra);
        if (--left == 0) break;
        for (int j = 0; j < lanes; ++j) lane[j] += fan.lane_stride[j];
      }
    }
  }
  for (int j = 0; j < outputs; ++j) writers[j].flush();
}

struct Wide {
  std::array<std::uint64_t, 2> halves;
};

template <class T, Direction Way>
void fan_by_lanes(const Fan& fan, std::byte* row, std::uint64_t streamed) {
  if (fan.lanes == 2) return fan_rows<T, 2, Way>(fan, row, streamed);
  if (fan.lanes == 3) return fan_rows<T, 3, Way>(fan, row, streamed);
  if (fan.lanes == 4) return fan_rows<T, 4, Way>(fan, row, streamed);
  if constexpr (sizeof(T) >= 4) {
    if (fan.lanes == 6) return fan_rows<T, 6, Way>(fan, row, streamed);
    if (fan.lanes == 8) return fan_rows<T, 8, Way>(fan, row, streamed);
    if (fan.lanes == 16) return fan_rows<T, 16, Way>(fan, row, streamed);
  }
  fan_rows<T, 0, Way>(fan, row, streamed);
}

template <Direction Way>
void fan_by_unit(const Fan& fan, std::byte* row, std::uint64_t streamed) {
  if (fan.unit == 1) return fan_by_lanes<std::uint8_t, Way>(fan, row, streamed);
  if (fan.unit == 2) return fan_by_lanes<std::uint16_t, Way>(fan, row, streamed);
  if (fan.unit == 4) return fan_by_lanes<std::uint32_t, Way>(fan, row, streamed);
  if (fan.unit == 8) return fan_by_lanes<std::uint64_t, Way>(fan, row, streamed);
  if (fan.unit == 16) return fan_by_lanes<Wide, Way>(fan, row, streamed);
  if (fan.lanes == 2) return fan_rows<AnySize, 2, Way>(fan, row, streamed);
  fan_rows<AnySize, 0, Way>(fan, row, streamed);
}

void interleave(const Fan& fan, std::byte* to, bool stream) {
  fan_by_unit<Direction::from_lanes>(fan, to, stream ? 1 : 0);
}

void deinterleave(const Fan& fan, const std::byte* from, std::uint64_t streamed_lanes) {
  fan_by_unit<Direction::to_lanes>(fan, const_cast<std::byte*>(from), streamed_lanes);
}

template <Direction Way>
void weave_rows(const Weave& pattern, std::byte* first_row, std::uint64_t streamed) {
  constexpr bool kToLanes = Way == Direction::to_lanes;
  constexpr Index kBuffer = kLongestStrand + 2 * kLine;
  alignas(kLine) std::array<std::byte, kMaxWovenLanes * kBuffer> buffer;
  std::array<LineWriter, kMaxWovenLanes> writers;
  const int outputs = kToLanes ? pattern.lanes : 1;
  for (int j = 0; j < outputs; ++j) writers[j].attach(&buffer[j * kBuffer], kLongestStrand);
  const Strand* const last = pattern.strands + pattern.count;
  const Index row_ahead =
      lookahead(last[-1].in_row + last[-1].bytes - pattern.strands[0].in_row, pattern.row_stride);

  std::array<std::byte*, kMaxWovenLanes> lane = pattern.lane;
  for (Index index = 0; index < pattern.rows; ++index) {
    std::byte* row = first_row + index * pattern.row_stride;
    for (const Strand* strand = pattern.strands; strand != last; ++strand) {
      const Index bytes = strand->bytes;
      const int output = kToLanes ? strand->lane : 0;
      std::byte* in_row = row + strand->in_row;
      std::byte* in_lane = lane[strand->lane] + strand->in_lane;
      if (kToLanes || streamed == 0) prefetch_run(in_row, row_ahead, bytes);
      if (!kToLanes) prefetch_run(in_lane, lane_lookahead(pattern.lanes), bytes);
      std::byte* to = kToLanes ? in_lane : in_row;
      if (contains(streamed, output)) to = writers[output].reserve(to, bytes);
      with_mover(bytes, [&](const auto move) HWY_ATTR { move(kToLanes ? in_row : in_lane, to); });
    }
    for (int j = 0; j < pattern.lanes; ++j) lane[j] += pattern.lane_stride[j];
  }
  for (int j = 0; j < outputs; ++j) writers[j].flush();
}

void weave(const Weave& pattern, std::byte* to, bool stream) {
  weave_rows<Direction::from_lanes>(pattern, to, stream ? 1 : 0);
}

void unweave(const Weave& pattern, const std::byte* from, std::uint64_t streamed_lanes) {
  weave_rows<Direction::to_lanes>(pattern, const_cast<std::byte*>(from), streamed_lanes);
}

}  // namespace

const FanKernels* fan_kernel_table() {
  static constexpr FanKernels kTable{interleave, deinterleave, weave, unweave};
  return &kTable;
}

}  // namespace redist::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace redist::detail {

HWY_EXPORT(fan_kernel_table);

const FanKernels& fan_kernels() { return *HWY_DYNAMIC_DISPATCH(fan_kernel_table)(); }

}  // namespace redist::detail
#endif
