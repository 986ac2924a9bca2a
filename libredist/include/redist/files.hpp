// numpy.einsum on .npy files, which may be larger than memory. docs/out-of-core.md is the manual.
// Link redist::contract.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "redist/error.hpp"
#include "redist/options.hpp"

namespace redist {

/// How ranks work together on tiles. "Inside" passes tiles on while they are in memory, and
/// "outside" moves whole tensors from disk to disk, between the loops over tiles.
enum class OutOfCore {
  automatic,  ///< In core if the tensors fit, and otherwise the least overhead.
  inside_rotation,
  outside_rotation,
  inside_replication,
  outside_replication,
  inside_accumulation,
  outside_accumulation,
  batch,  ///< Ranks share out the indices that all tensors have, and send nothing.
};

struct FileOptions {
  /// Anything but `automatic` works out of core even if the tensors fit.
  OutOfCore method = OutOfCore::automatic;
  /// A folder for this rank's scratch files, and so may differ between ranks. By default, the
  /// output's.
  std::string scratch{};
  /// Called out of core, now and then, with the part of the work that is done. If it throws on any
  /// rank, the contraction fails on all.
  std::function<void(double)> progress{};
  /// A name that Semiring::named takes.
  std::string semiring = "plus-times";
};

/// Bytes, of all ranks together.
struct Traffic {
  double read = 0;
  double written = 0;
  double sent = 0;

  bool operator==(const Traffic&) const = default;
};

struct FileReport {
  /// The algorithm, as text for people.
  std::string description{};
  bool out_of_core = false;
  /// Both are zero in core.
  Traffic predicted{};
  Traffic counted{};
};

/// Collective. Writes numpy.einsum(subscripts, inputs...) to `output`, whole or not at all, within
/// options.memory_limit on each rank. Errors are thrown on every rank.
FileReport contract_files(MPI_Comm communicator, std::string_view subscripts,
                          const std::vector<std::string>& inputs, const std::string& output,
                          const Options& options = {}, const FileOptions& files = {});

}  // namespace redist
