#include "measure.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "redist/error.hpp"

namespace redist::bench {

double median_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

std::vector<std::vector<double>> time_in_turn(const detail::Communicator& ranks,
                                              const std::vector<std::function<void()>>& runs,
                                              int rounds, int calls) {
  std::vector<std::vector<double>> seconds(runs.size());
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t index = 0; index < runs.size(); ++index) {
      // Untimed. Right after a slow contender, even memcpy can take twice as long.
      runs[index]();
      ranks.barrier();
      const double start = MPI_Wtime();
      for (int call = 0; call < calls; ++call) runs[index]();
      double time = (MPI_Wtime() - start) / calls;
      MPI_Allreduce(MPI_IN_PLACE, &time, 1, MPI_DOUBLE, MPI_MAX, ranks.get());
      seconds[index].push_back(time);
    }
  }
  return seconds;
}

std::vector<Timing> measure(Workload& workload, const std::vector<Contender>& contenders,
                            int rounds) {
  const detail::Communicator& ranks = workload.communicator();
  for (const Contender& contender : contenders) {
    if (contender.gives_result) workload.clear_target();
    contender.run();
    if (contender.deliver) contender.deliver();
    if (contender.gives_result && !workload.target_is_right()) {
      throw Error(
          fmt::format("{} gives a wrong result on {}", contender.name, workload.job().text()));
    }
  }
  std::vector<std::function<void()>> runs;
  runs.reserve(contenders.size());
  for (const Contender& contender : contenders) runs.push_back(contender.run);
  const std::vector<std::vector<double>> seconds =
      time_in_turn(ranks, runs, rounds, workload.job().calls);
  std::vector<Timing> timings;
  for (std::size_t index = 0; index < contenders.size(); ++index) {
    std::vector<double> ratios(rounds);
    for (int round = 0; round < rounds; ++round)
      ratios[round] = seconds[index][round] / seconds[0][round];
    const double best = *std::min_element(seconds[index].begin(), seconds[index].end());
    timings.push_back({contenders[index], best, median_of(seconds[index]),
                       index == 0 ? 1 : best / timings[0].best, median_of(ratios)});
    // The result outlives the workload.
    timings.back().contender.run = timings.back().contender.deliver = nullptr;
  }
  return timings;
}

void rest(const detail::Communicator& world) {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(world.get(), &request);
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

}  // namespace redist::bench
