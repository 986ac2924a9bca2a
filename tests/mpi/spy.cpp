// Counts calls through MPI's profiling interface, and allocations by replacing operator new.
#include <atomic>
#include <cstdlib>
#include <fstream>
#include <new>

#include "mpi/world.hpp"

namespace redist::testing {
namespace {

std::atomic<long> allocation_count = 0;
long byte_count = 0;

/// Member m gets counts[m * step].
long to_others(const int* counts, int step, MPI_Comm communicator) {
  int me = 0;
  int members = 0;
  PMPI_Comm_rank(communicator, &me);
  PMPI_Comm_size(communicator, &members);
  long sum = 0;
  for (int member = 0; member < members; ++member) sum += member == me ? 0 : counts[member * step];
  return sum;
}

void count(std::string_view function) {
  const auto known = mpi_calls().find(function);
  ++(known != mpi_calls().end() ? known->second : mpi_calls()[std::string(function)]);
}

}  // namespace

std::map<std::string, int, std::less<>>& mpi_calls() {
  static std::map<std::string, int, std::less<>> calls;
  return calls;
}

long allocations() { return allocation_count; }
long mpi_bytes_sent() { return byte_count; }

int mapped_segments() {
  std::ifstream maps("/proc/self/maps");
  int count = 0;
  for (std::string line; std::getline(maps, line);)
    count += line.find("/redist-") != std::string::npos ? 1 : 0;
  return count;
}

}  // namespace redist::testing

#ifndef __SANITIZE_ADDRESS__
void* operator new(std::size_t bytes) {
  ++redist::testing::allocation_count;
  void* memory = std::malloc(bytes);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*bytes*/) noexcept {
  std::free(memory);
}
#endif

// NOLINTBEGIN
// Non-blocking calls count as their blocking forms.
#define SPY_SENDING(name, counted_as, bytes, parameters, arguments) \
  extern "C" int MPI_##name parameters {                            \
    redist::testing::count(#counted_as);                            \
    redist::testing::byte_count += bytes;                           \
    return PMPI_##name arguments;                                   \
  }
#define SPY(name, parameters, arguments) SPY_SENDING(name, name, 0, parameters, arguments)

using In = const void*;
using Ints = const int*;
using Type = MPI_Datatype;
using Request = MPI_Request*;
using redist::testing::to_others;

SPY_SENDING(Allgatherv, Allgatherv, to_others(&b, 0, h),
            (In a, int b, Type c, void* d, Ints e, Ints f, Type g, MPI_Comm h),
            (a, b, c, d, e, f, g, h))
SPY_SENDING(Iallgatherv, Allgatherv, to_others(&b, 0, h),
            (In a, int b, Type c, void* d, Ints e, Ints f, Type g, MPI_Comm h, Request r),
            (a, b, c, d, e, f, g, h, r))
SPY_SENDING(Alltoallv, Alltoallv, to_others(b, 1, i),
            (In a, Ints b, Ints c, Type d, void* e, Ints f, Ints g, Type h, MPI_Comm i),
            (a, b, c, d, e, f, g, h, i))
SPY_SENDING(Ialltoallv, Alltoallv, to_others(b, 1, i),
            (In a, Ints b, Ints c, Type d, void* e, Ints f, Ints g, Type h, MPI_Comm i, Request r),
            (a, b, c, d, e, f, g, h, i, r))
SPY_SENDING(Isend, Isend, b, (In a, int b, Type c, int d, int e, MPI_Comm f, Request r),
            (a, b, c, d, e, f, r))
SPY(Alltoall, (In a, int b, Type c, void* d, int e, Type f, MPI_Comm g), (a, b, c, d, e, f, g))
SPY(Gatherv, (In a, int b, Type c, void* d, Ints e, Ints f, Type g, int h, MPI_Comm i),
    (a, b, c, d, e, f, g, h, i))
SPY(Scatterv, (In a, Ints b, Ints c, Type d, void* e, int f, Type g, int h, MPI_Comm i),
    (a, b, c, d, e, f, g, h, i))
SPY(Bcast, (void* a, int b, Type c, int d, MPI_Comm e), (a, b, c, d, e))
SPY(Allreduce, (In a, void* b, int c, Type d, MPI_Op e, MPI_Comm f), (a, b, c, d, e, f))
SPY(Reduce, (In a, void* b, int c, Type d, MPI_Op e, int f, MPI_Comm g), (a, b, c, d, e, f, g))
SPY(Reduce_scatter, (In a, void* b, Ints c, Type d, MPI_Op e, MPI_Comm f), (a, b, c, d, e, f))
SPY(Sendrecv,
    (In a, int b, Type c, int d, int e, void* f, int g, Type h, int i, int j, MPI_Comm k,
     MPI_Status* l),
    (a, b, c, d, e, f, g, h, i, j, k, l))
SPY_SENDING(Igatherv, Gatherv, 0,
            (In a, int b, Type c, void* d, Ints e, Ints f, Type g, int h, MPI_Comm i, Request r),
            (a, b, c, d, e, f, g, h, i, r))
SPY_SENDING(Iscatterv, Scatterv, 0,
            (In a, Ints b, Ints c, Type d, void* e, int f, Type g, int h, MPI_Comm i, Request r),
            (a, b, c, d, e, f, g, h, i, r))
SPY_SENDING(Ibcast, Bcast, 0, (void* a, int b, Type c, int d, MPI_Comm e, Request r),
            (a, b, c, d, e, r))

SPY(Comm_dup, (MPI_Comm a, MPI_Comm* b), (a, b))
SPY(Comm_split, (MPI_Comm a, int b, int c, MPI_Comm* d), (a, b, c, d))
SPY(Comm_split_type, (MPI_Comm a, int b, int c, MPI_Info d, MPI_Comm* e), (a, b, c, d, e))

// MPI may make this wait for all members, though few implementations do.
extern "C" int MPI_Comm_free(MPI_Comm* communicator) {
  redist::testing::count("Comm_free");
  PMPI_Barrier(*communicator);
  return PMPI_Comm_free(communicator);
}
// NOLINTEND
