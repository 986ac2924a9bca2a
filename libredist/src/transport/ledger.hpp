// The library's communicators in this process, and when they are freed.
//
// MPI_Comm_free is collective, but ranks drop their objects at different times. So a destructor
// only marks its communicator, and a later collective call frees those that all their members have
// marked. MPI_Finalize is the last such call.
#pragma once

#include <mpi.h>

#include <cstdint>

namespace redist::detail {

/// Collective over `owned`, which the ledger now owns. Returns a name that is the same on all its
/// members.
std::uint64_t enter_in_ledger(MPI_Comm owned);

/// Calls no MPI. Any thread may call it, also after MPI_Finalize.
void mark_dropped(std::uint64_t name) noexcept;

/// Collective over `everyone`. Frees the communicators whose members are all here, and have all
/// dropped them.
void free_dropped(MPI_Comm everyone);

}  // namespace redist::detail
