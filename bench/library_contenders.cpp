#include <cstring>

#include "contender.hpp"
#include "exec/recent_engines.hpp"

namespace redist::bench {
namespace {

Contender yardstick(Workload& workload) {
  if (workload.source().layout.grid->nodes().count() > 1) return bare_exchange(workload);
  Tile& source = workload.source();
  Tile& target = workload.target();
  if (workload.job().calls > 1) {
    std::array<Index, 1> most{std::max(source.bytes, target.bytes)};
    const detail::Communicator& ranks = workload.communicator();
    ranks.maximise(most);
    return {
        "MPI_Alltoall",
        [&ranks, each = static_cast<int>(most[0] / ranks.size()),
         from = std::vector<std::byte>(most[0]), to = std::vector<std::byte>(most[0])]() mutable {
          MPI_Alltoall(from.data(), each, MPI_BYTE, to.data(), each, MPI_BYTE, ranks.get());
        },
        false};
  }
  // Padding shares cache lines with the elements, so a padded tile counts with all that it spans.
  const std::size_t bytes = std::max(source.memory.size(), target.memory.size());
  const auto spare = std::make_shared<std::vector<std::byte>>(
      source.memory.size() == target.memory.size() ? 0 : bytes, std::byte{1});
  const std::byte* from = source.memory.size() == bytes ? source.memory.data() : spare->data();
  std::byte* to = target.memory.size() == bytes ? target.memory.data() : spare->data();
  return {"memcpy", [spare, from, to, bytes] { std::memcpy(to, from, bytes); }, false};
}

Contender library(Workload& workload, const std::string& name, Transport transport,
                  const detail::Call& call) {
  Options options = workload.job().options;
  options.transport = transport;
  // Only a profile prices copying, and it is measured on the default transport.
  const bool predicts = options.seconds_per_copied_byte > 0 && transport == Transport::automatic;
  workload.communicator().barrier();
  const double start = MPI_Wtime();
  const auto engine = std::make_shared<detail::Engine>(
      workload.source().layout, workload.target().layout, options, workload.element());
  return {name,
          [engine, call] { engine->run(call); },
          true,
          MPI_Wtime() - start,
          engine->workspace_bytes(),
          predicts ? std::optional(seconds(engine->plan(), engine->problem())) : std::nullopt};
}

Contender started(Workload& workload) {
  const auto engine =
      std::make_shared<detail::Engine>(workload.source().layout, workload.target().layout,
                                       workload.job().options, workload.element());
  const Index before = engine->workspace_bytes();
  const auto run = [engine, call = workload.call()] { engine->start(call)->wait(); };
  run();
  return {"libredist, start and wait", run, true, {}, engine->workspace_bytes() - before};
}

/// What redistribute() does.
Contender single_call(Workload& workload, bool shifts) {
  const auto run = [&workload, shifts, calls = 0]() mutable {
    Options options = workload.job().options;
    if (shifts) {
      const std::array<int, 4> offsets = offsets_of_call(calls++);
      options.source_offsets = {offsets[0], offsets[1]};
      options.target_offsets = {offsets[2], offsets[3]};
      for (const Index extent : workload.job().shape)
        options.extents.push_back(extent - kOffsets + 1);
    }
    detail::run_single_call(workload.source().layout, workload.target().layout, options,
                            workload.element(), workload.element(), workload.call());
  };
  return {shifts ? "redistribute(), new offsets" : "redistribute()", run, !shifts};
}

Contender on_shared_tiles(Workload& workload) {
  const auto source = std::make_shared<SharedBytes>(workload.source().memory.begin(),
                                                    workload.source().memory.end());
  const auto target = std::make_shared<SharedBytes>(workload.target().memory.size());
  detail::Call call = workload.call();
  call.source.data = source->data();
  call.target.data = target->data();
  Contender contender = library(workload, "libredist, shared tiles", Transport::automatic, call);
  contender.predicted_seconds.reset();
  contender.deliver = [&workload, source, target] {
    std::copy(target->begin(), target->end(), workload.target().memory.begin());
  };
  return contender;
}

}  // namespace

std::vector<Contender> library_contenders(Workload& workload, bool both_transports) {
  std::vector<Contender> contenders{
      yardstick(workload), library(workload, "libredist", Transport::automatic, workload.call())};
  if (workload.job().single_calls) {
    contenders.insert(contenders.end(),
                      {single_call(workload, false), single_call(workload, true)});
    return contenders;
  }
  if (both_transports && workload.communicator().size() > 1)
    contenders.push_back(started(workload));
  if (!workload.source().layout.grid->has_neighbours()) return contenders;
  if (both_transports)
    contenders.push_back(library(workload, "libredist, MPI", Transport::mpi, workload.call()));
  contenders.push_back(on_shared_tiles(workload));
  return contenders;
}

}  // namespace redist::bench
