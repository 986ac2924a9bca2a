// A slab's part of a piece as an MPI datatype, so that MPI itself can pack or unpack it.
#pragma once

#include <mpi.h>

#include <utility>

#include "exec/schedule.hpp"
#include "exec/slabs.hpp"

namespace redist::detail {

/// Owns a datatype. MPI keeps it for as long as a message or another type needs it.
class Datatype {
 public:
  Datatype() = default;
  Datatype(Datatype&& other) noexcept : handle_(std::exchange(other.handle_, MPI_DATATYPE_NULL)) {}
  Datatype& operator=(Datatype&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Datatype() {
    if (handle_ != MPI_DATATYPE_NULL) MPI_Type_free(&handle_);
  }

  MPI_Datatype get() const { return handle_; }
  MPI_Datatype* place() { return &handle_; }

 private:
  MPI_Datatype handle_ = MPI_DATATYPE_NULL;
};

/// Committed, for the tile at `end`; null if the slab has nothing of the piece. Its elements go by
/// rising position, with the modes in `order`, so that both ends agree.
Datatype piece_type(const Pieces& pieces, int piece, End end, const Index* strides,
                    const Slabs& slabs, const ModeOrder& order, Index element_size);

}  // namespace redist::detail
