// What the MPI tests share. Every rank draws the same random cases, and ranks agree on a verdict
// before any of them leaves a test, so a failure cannot become a hang.
#pragma once

#include <gtest/gtest.h>
#include <mpi.h>

#include <map>
#include <string>

#include "support/generators.hpp"

namespace redist::testing {

int world_rank();
int world_size();
/// Collective.
bool on_all_ranks(bool holds);
/// False under scripts/cluster.
bool world_is_one_node();
/// Shared memory, where that can serve all groups.
inline Transport shared_if_possible() {
  return world_is_one_node() ? Transport::shared_memory : Transport::automatic;
}
/// `usual`, or fewer on more than four ranks, times the environment's REDIST_TEST_EFFORT.
int cases(int usual);

/// Ends the job, naming the case, unless this object is destroyed within a minute.
class Deadline {
 public:
  explicit Deadline(const std::string& name);
  Deadline(const Deadline&) = delete;
  Deadline& operator=(const Deadline&) = delete;
  ~Deadline();
};

/// How often this rank has called each MPI function that mpi/spy.cpp wraps.
std::map<std::string, int, std::less<>>& mpi_calls();
/// What it has given to MPI_Isend, and to others by allgathers and all-to-alls.
long mpi_bytes_sent();
/// How many of the library's shared segments this rank has mapped.
int mapped_segments();
/// How often this rank has called operator new.
long allocations();

}  // namespace redist::testing
