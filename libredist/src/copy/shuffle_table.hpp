// A weave's motif as a list of vector instructions, and the kernel that follows such a list.
//
// Each vector of the output is blended from a few picks. A pick is a vector of the input, shuffled.
#pragma once

#include <cstdint>

#include "copy/kernels.hpp"
#include "copy/weave.hpp"
#include "support/fixed_list.hpp"

namespace redist::detail {

/// Offsets count from the start of a lane or of the tile.
struct ShuffleTable {
  static constexpr int kTwins = 4;
  static constexpr int kWriters = 64;
  /// Round-robin among 2^k or 3 * 2^k lanes then gives each vector its twins.
  static constexpr Index kBundleBytes = 1536;

  /// For each grain of a vector, where in the pick it comes from; negative for nowhere.
  struct alignas(kLine) Shuffle : std::array<std::int8_t, kLine> {};
  struct Pick {
    std::uint16_t memory;
    std::uint16_t shuffle;
    std::array<std::int32_t, kTwins> offsets;
  };
  /// Output vectors that differ only in their offsets, and so share the reading of the table.
  struct Twins {
    std::uint8_t vectors;
    std::uint8_t picks;
    /// They have gaps, which must not be written.
    bool are_masked;
    /// From the bundle's.
    std::array<std::int32_t, kTwins> offsets;
  };
  /// Neighbouring vectors of one output.
  struct Bundle {
    std::int32_t offset;
    std::uint8_t memory;
    /// If it is streamed, which writer takes it and its contiguous bytes; otherwise 0.
    std::uint8_t writer;
    std::int16_t streamed_bytes;
    std::int32_t first_pick;
    std::int32_t first_twins;
    std::int32_t end_twins;
    /// How many of `lines` to fetch before each of its twins.
    std::int32_t fetches;
  };
  struct Line {
    std::int32_t memory;
    std::int32_t offset;
  };

  /// What a shuffle moves as one: 4 bytes, or 1.
  int grain;
  /// How many it uses.
  int writers;
  FixedList<Bundle, 1024> bundles;
  FixedList<Twins, 4096> twins;
  FixedList<Pick, 8192> picks;
  FixedList<Shuffle, 512> shuffles;
  /// To prefetch, in order. Memories are numbered on, for those of the next lap.
  FixedList<Line, 4096> lines;
};

/// A table takes about as long to make as it saves in this many laps.
inline constexpr Index kLapsATable = 32;

/// From this thread's recent ones; valid until the next call but one. It is made once the calls for
/// it add up to enough `laps`. Null until then, and where no table can serve.
const ShuffleTable* shuffle_table_for(const Motif& motif, const PerMemory<Caching>& caching,
                                      Index laps);

/// How often to follow a table, and where.
struct Laps {
  int memories;
  Loops::Loop inner;
  std::span<const Loops::Loop> outer;
  const ShuffleTable* table = nullptr;
  /// For the last lap of the inner loop.
  const ShuffleTable* last_table = nullptr;
};

struct ShuffleKernel {
  /// Of its vectors of 4-byte grains and of single bytes; 0 if it has none.
  int word_vector_bytes;
  int byte_vector_bytes;
  /// Its masked stores touch no other bytes. Elsewhere they write those back as they were.
  bool can_mask;
  void (*run)(const Laps& laps, const PerMemory<std::byte*>& starts);
};

const ShuffleKernel& shuffle_kernel();

}  // namespace redist::detail
