#include "calibrate.hpp"

#include <cblas.h>

#include <algorithm>
#include <cmath>

#include "measure.hpp"
#include "redist/error.hpp"

namespace redist::bench {
namespace {

using namespace detail;

/// The median time of a case, and what the cost model counts for it, in bytes.
std::pair<double, Cost> time_case(const Case& job, const Communicator& world, int rounds) {
  Workload workload(job, world.get());
  Engine engine(workload.source().layout, workload.target().layout, job.options,
                workload.element());
  const Contender contender{"libredist", [&engine, call = workload.call()] { engine.run(call); }};
  return {measure(workload, {contender}, rounds)[0].median,
          engine.plan().cost().scaled(static_cast<double>(job.element_size))};
}

double flop_rate(const Communicator& world, double scale) {
  openblas_set_num_threads(1);
  const int n = std::max(static_cast<int>(1024 * std::cbrt(scale)), 64);
  const std::vector<double> a(static_cast<std::size_t>(n) * n, 0.5);
  std::vector<double> c(a.size());
  std::vector<double> times;
  for (int round = 0; round < 5; ++round) {
    world.barrier();
    const double start = MPI_Wtime();
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, a.data(), n, a.data(), n, 0,
                c.data(), n);
    times.push_back(MPI_Wtime() - start);
  }
  return 2.0 * n * n * n / median_of(times);
}

}  // namespace

Profile calibrate(const Communicator& world, int rounds, double scale) {
  const Index ranks = world.size();
  if (ranks < 2) throw InputError("calibration times messages, so it needs at least two ranks");
  const Shape large{4096, ranks * std::max<Index>(std::llround(2048 * scale), 1)};
  const Options rules{.method = Method::balanced};
  const auto [tiny_time, tiny] =
      time_case({"", "[(0),()]", "[(),(0)]", {ranks, ranks}, 8, rules, false, 1000}, world, rounds);
  const auto [copy_time, none] = time_case({"", "[(),(0)]", "[(),(0)]", large}, world, rounds);
  const auto [move_time, moved] =
      time_case({"", "[(0),()]", "[(),(0)]", large, 8, rules}, world, rounds);
  // Where noise hides the difference, sending counts as a hundredth of the time.
  const double send_time = std::max(move_time - copy_time, move_time / 100);
  return {tiny_time / static_cast<double>(tiny.messages), moved.volume / send_time,
          moved.copied / copy_time, flop_rate(world, scale)};
}

}  // namespace redist::bench
