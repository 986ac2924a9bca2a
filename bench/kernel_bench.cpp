// Weaves that deal rows to several pieces and gather them back, as a real mesh needs them:
// between a tile in memory and pieces in a slab. The counter x_memcpy compares with copying the
// tile.
#include <benchmark/benchmark.h>

#include <chrono>
#include <cstring>
#include <vector>

#include "copy/weave.hpp"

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
void round_robin(benchmark::State& state, bool deals) {
  constexpr Index kLength = 2045;
  const Index unit = state.range(0);
  const auto lanes = static_cast<int>(state.range(1));
  const Index rows = kSlabBytes / (kLength * unit);
  const Index slab_bytes = rows * kLength * unit;
  const Index tile_bytes = kTileBytes / slab_bytes * slab_bytes;
  std::vector<std::byte> tile(tile_bytes, std::byte{1});
  std::vector<std::byte> pieces(tile_bytes, std::byte{2});

  const auto row_bytes = [&](int memory) {
    return unit * (memory == lanes ? kLength : ceil_div(kLength - memory, lanes));
  };
  Motif motif(deals, lanes);
  PerMemory<Caching> caching{};
  for (int lane = 0; lane < lanes; ++lane) {
    Box box;
    box.add({row_bytes(lane) / unit, lanes * unit, unit});
    motif.add(lane, box, unit, lane * unit, 0);
    caching[lane] = {true, deals};
  }
  caching[lanes] = {true, !deals};
  Loops loops(lanes);
  loops.add(rows, row_bytes);
  const Copier copier(Element{unit});

  const auto sweep = [&] {
    for (Index slab = 0; slab < tile_bytes; slab += slab_bytes) {
      PerMemory<std::byte*> starts{&pieces[slab]};
      for (int lane = 1; lane < lanes; ++lane)
        starts[lane] = starts[lane - 1] + rows * row_bytes(lane - 1);
      starts[lanes] = &tile[slab];
      weave(copier, motif, loops, starts, caching);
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

BENCHMARK_CAPTURE(round_robin, gather, false)->Apply(sizes);
BENCHMARK_CAPTURE(round_robin, deal, true)->Apply(sizes);

}  // namespace

BENCHMARK_MAIN();
