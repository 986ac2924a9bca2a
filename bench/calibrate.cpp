#include "calibrate.hpp"

#include <algorithm>
#include <cmath>

#include "io/file.hpp"
#include "measure.hpp"
#include "redist/error.hpp"
#include "storage/blas.hpp"

namespace redist::bench {
namespace {

using namespace detail;

/// The longest of the ranks' times, so that all get one profile.
double longest(double seconds, const Communicator& world) {
  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, world.get());
  return seconds;
}

/// Where noise hides a difference, it counts as a hundredth of the time.
double beyond(double time, double part) { return std::max(time - part, time / 100); }

/// Times in seconds, of moves between pairs of ranks, while all ranks work.
struct PairTimes {
  /// Of one message, beyond what any call takes.
  double tiny;
  double copy;
  /// Of an all-to-all, which sends half of a tile.
  double move;
};

/// `ranks` are paired in their order. An odd one out only copies.
PairTimes time_pairs(const Communicator& ranks, const Communicator& world, Index columns,
                     int rounds, const Options& options) {
  const Communicator pair = ranks.split(ranks.rank() / 2, ranks.rank());
  const auto time = [&](const std::string& from, const Shape& shape, int calls) {
    const Case job{"", from, "[(),(0)]", shape, 8, options, false, calls};
    Workload workload(job, pair.get());
    Engine engine(workload.source().layout, workload.target().layout, options, workload.element());
    const Contender contender{"libredist", [&engine, call = workload.call()] { engine.run(call); }};
    world.barrier();
    return longest(measure(workload, {contender}, rounds)[0].median, world);
  };
  const Shape large{4096, pair.size() * columns};
  return {beyond(time("[(0),()]", {2, 2}, 50), time("[(),(0)]", {2, 2}, 50)),
          time("[(),(0)]", large, 1), time("[(0),()]", large, 1)};
}

double flop_rate(const Communicator& world, double scale) {
  const detail::BlasThreads one_thread(1);
  const int n = std::max(static_cast<int>(1024 * std::cbrt(scale)), 64);
  const std::vector<double> a(static_cast<std::size_t>(n) * n, 0.5);
  std::vector<double> c(a.size());
  std::vector<double> times;
  for (int round = 0; round < 5; ++round) {
    world.barrier();
    const double start = MPI_Wtime();
    detail::gemm<double>(n, n, n, 1, {a.data(), n}, {a.data(), n}, 0, c.data(), n);
    times.push_back(MPI_Wtime() - start);
  }
  return 2.0 * n * n * n / std::max(longest(median_of(times), world), MPI_Wtick());
}

}  // namespace

Profile calibrate(const Communicator& world, int rounds, double scale, Options options) {
  if (world.size() < 2)
    throw InputError("calibration times messages, so it needs at least two ranks");
  options.method = Method::balanced;
  const Index columns = std::max<Index>(std::llround(2048 * scale), 1);
  const double tile = 8.0 * 4096 * static_cast<double>(columns);
  const Communicator node = world.split_by_node();
  const PairTimes near = time_pairs(node, world, columns, rounds, options);
  Profile profile{near.tiny, tile / 2 / beyond(near.move, near.copy), tile / near.copy,
                  flop_rate(world, scale)};
  if (node.size() == world.size()) return profile;

  const PairTimes far =
      time_pairs(world.split(node.rank(), world.rank()), world, columns, rounds, options);
  profile.network_latency = beyond(far.tiny, near.tiny);
  profile.network_bandwidth = longest(node.size(), world) * tile / 2 / beyond(far.move, near.move);
  return profile;
}

Profile with_disk(Profile profile, const Communicator& world, const std::string& folder,
                  double scale) {
  constexpr Index kChunk = Index{4} << 20;
  constexpr Index kPage = 4096;
  constexpr Index kAccesses = 200;
  const Index bytes = std::max<Index>(std::llround(64 * scale), 1) * kChunk;
  std::vector<char> chunk(kChunk, 1);
  std::unique_ptr<File> file;
  const auto time = [&](const std::function<void()>& work) {
    const double start = MPI_Wtime();
    world.fail_together(work);
    return longest(MPI_Wtime() - start, world);
  };
  time([&] { file = std::make_unique<File>(folder, File::Mode::scratch); });
  const double both_ways = time([&] {
    for (Index at = 0; at < bytes; at += kChunk) file->write(at, chunk.data(), kChunk);
    file->drop_from_cache();
    for (Index at = 0; at < bytes; at += kChunk) file->read(at, chunk.data(), kChunk);
  });
  time([&] { file->drop_from_cache(); });
  // Backwards, so that the system does not read ahead.
  const double accesses = time([&] {
    for (Index number = kAccesses - 1; number >= 0; --number)
      file->read(number * (bytes / kPage / kAccesses) * kPage, chunk.data(), kPage);
  });
  profile.disk_latency = accesses / kAccesses;
  profile.disk_bandwidth = 2 * static_cast<double>(bytes) / both_ways;
  return profile;
}

}  // namespace redist::bench
