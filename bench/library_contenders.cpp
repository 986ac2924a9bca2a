#include <cstring>

#include "contender.hpp"

namespace redist::bench {
namespace {

Contender yardstick(Workload& workload) {
  Tile& source = workload.source();
  Tile& target = workload.target();
  if (workload.job().calls > 1) {
    const int count =
        static_cast<int>(std::min(source.bytes, target.bytes) / workload.communicator().size());
    std::array<Index, 1> least{-count};
    workload.communicator().maximise(least);
    return {"MPI_Alltoall",
            [&, each = static_cast<int>(-least[0])] {
              MPI_Alltoall(source.memory.data(), each, MPI_BYTE, target.memory.data(), each,
                           MPI_BYTE, workload.communicator().get());
            },
            false};
  }
  const Index bytes = std::max(source.bytes, target.bytes);
  const auto spare = std::make_shared<std::vector<std::byte>>(
      source.bytes == target.bytes ? 0 : bytes, std::byte{1});
  const std::byte* from = source.bytes == bytes ? source.memory.data() : spare->data();
  std::byte* to = target.bytes == bytes ? target.memory.data() : spare->data();
  return {"memcpy", [spare, from, to, bytes] { std::memcpy(to, from, bytes); }, false};
}

Contender library(Workload& workload, const std::string& name, Transport transport) {
  Options options = workload.job().options;
  options.transport = transport;
  // Only a profile prices copying, and it is measured on the default transport.
  const bool predicts = options.seconds_per_copied_byte > 0 && transport == Transport::automatic;
  workload.communicator().barrier();
  const double start = MPI_Wtime();
  const auto engine = std::make_shared<detail::Engine>(
      workload.source().layout, workload.target().layout, options, workload.element());
  return {name,
          [engine, call = workload.call()] { engine->run(call); },
          true,
          MPI_Wtime() - start,
          engine->workspace_bytes(),
          predicts ? std::optional(seconds(engine->plan(), engine->problem())) : std::nullopt};
}

}  // namespace

std::vector<Contender> library_contenders(Workload& workload, bool both_transports) {
  std::vector<Contender> contenders{yardstick(workload),
                                    library(workload, "libredist", Transport::automatic)};
  if (both_transports && workload.communicator().size() > 1)
    contenders.push_back(library(workload, "libredist, MPI", Transport::mpi));
  return contenders;
}

}  // namespace redist::bench
