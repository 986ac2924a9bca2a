#include "transport/cores.hpp"

#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <vector>

#include "transport/node_limits.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace redist::detail {
namespace {

/// The cores that this process may use. OpenMP may already have bound this thread to one of them.
std::vector<int> usable_cores() {
  std::vector<int> usable(CPU_SETSIZE);
  cpu_set_t set;
  CPU_ZERO(&set);
  sched_getaffinity(0, sizeof set, &set);
  for (int core = 0; core < CPU_SETSIZE; ++core) usable[core] = CPU_ISSET(core, &set) ? 1 : 0;
#ifdef _OPENMP
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> cores(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, cores.data());
    for (const int core : cores) usable[core % CPU_SETSIZE] = 1;
  }
#endif
  return usable;
}

/// The job's ranks on this node, which may be more than a sub-communicator shows.
int job_ranks_on_node(const Communicator& all, const Communicator& node) {
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"}) {
    if (const char* value = std::getenv(name))
      return std::max(node.size(), static_cast<int>(std::strtol(value, nullptr, 10)));
  }
  int world = 1;
  MPI_Comm_size(MPI_COMM_WORLD, &world);
  return node.size() + std::max(world - all.size(), 0);
}

}  // namespace

int count_own_cores(const Communicator& all, const Communicator& node) {
  const std::vector<int> mine = usable_cores();
  std::vector<int> users = mine;
  check_mpi(
      MPI_Allreduce(MPI_IN_PLACE, users.data(), count_of(users), MPI_INT, MPI_SUM, node.get()),
      "MPI_Allreduce");
  double share = 0;
  for (int core = 0; core < count_of(mine); ++core)
    share += mine[core] != 0 ? 1.0 / users[core] : 0;
  const int job_ranks = job_ranks_on_node(all, node);
  int most = 1;
#ifdef _OPENMP
  most = omp_get_max_threads();
#endif
  if (most == 1 || share < 1.5) return 1;
  return std::clamp(
      static_cast<int>(std::min(share * node.size(), core_quota()) / job_ranks + 1e-9), 1, most);
}

}  // namespace redist::detail
