// The kernels that deal rows to several pieces and gather them back, as a real mesh needs them:
// between a tile in memory and pieces in a slab. The counter x_memcpy compares with copying the
// tile.
#include <benchmark/benchmark.h>

#include <chrono>
#include <cstring>
#include <vector>

#include "copy/kernels.hpp"

namespace {

using namespace redist::detail;

constexpr Index kTileBytes = Index{64} << 20;
constexpr Index kSlabBytes = Index{512} << 10;

template <class Work>
double seconds_of(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  benchmark::ClobberMemory();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Both sides lie in main memory, as when pieces come from other cores.
void fan(benchmark::State& state, bool interleaves) {
  Fan rows{};
  rows.unit = state.range(0);
  rows.lanes = static_cast<int>(state.range(1));
  rows.length = 4093;
  rows.row_stride = rows.length * rows.unit;
  rows.rows = kSlabBytes / rows.row_stride;
  const Index lane_row = ceil_div(rows.length, rows.lanes) * rows.unit;
  const Index slabs = kTileBytes / (rows.rows * rows.row_stride);
  const Index tile_bytes = slabs * rows.rows * rows.row_stride;
  std::vector<std::byte> tile(tile_bytes, std::byte{1});
  std::vector<std::byte> pieces(slabs * rows.lanes * rows.rows * lane_row, std::byte{2});

  const auto sweep = [&] {
    std::byte* next = pieces.data();
    for (Index slab = 0; slab < slabs; ++slab) {
      for (int lane = 0; lane < rows.lanes; ++lane) {
        rows.lane[lane] = next;
        rows.lane_stride[lane] = ceil_div(rows.length - lane, rows.lanes) * rows.unit;
        next += rows.rows * lane_row;
      }
      std::byte* part = &tile[slab * rows.rows * rows.row_stride];
      if (interleaves) {
        fan_kernels().interleave(rows, part, true);
      } else {
        fan_kernels().deinterleave(rows, part, ~std::uint64_t{0});
      }
    }
    finish_streaming();
  };
  double ours = 0;
  double yardstick = 0;
  while (state.KeepRunning()) {
    yardstick += seconds_of([&] { std::memcpy(pieces.data(), tile.data(), tile_bytes); });
    const double time = seconds_of(sweep);
    state.SetIterationTime(time);
    ours += time;
  }
  state.SetBytesProcessed(state.iterations() * tile_bytes);
  state.counters["x_memcpy"] = ours / yardstick;
}

void sizes(benchmark::internal::Benchmark* runs) {
  runs->ArgsProduct({{4, 8, 16}, {2, 3, 4, 6, 8, 16}})
      ->ArgNames({"bytes", "pieces"})
      ->Iterations(10)
      ->UseManualTime()
      ->Unit(benchmark::kMillisecond);
}

BENCHMARK_CAPTURE(fan, interleave, true)->Apply(sizes);
BENCHMARK_CAPTURE(fan, deinterleave, false)->Apply(sizes);

}  // namespace

BENCHMARK_MAIN();
