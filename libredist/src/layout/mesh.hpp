#pragma once

#include <array>
#include <string>
#include <vector>

#include "support/index.hpp"

namespace redist::detail {

using Coordinates = std::array<int, kMaxMeshOrder>;
/// An ordered list of distinct mesh modes; the first varies fastest.
using ModeList = std::vector<int>;

MeshModes set_of(const ModeList& modes);
ModeList list_of(MeshModes modes);

/// Processes arranged as an N-d array, ranked with mode 0 fastest.
class Mesh {
 public:
  /// One process, no modes.
  Mesh() = default;
  explicit Mesh(std::vector<int> sizes);

  int order() const { return count_of(sizes_); }
  const std::vector<int>& sizes() const { return sizes_; }
  int processes() const { return processes_; }
  int size(int mode) const { return sizes_[mode]; }
  int size(const ModeList& modes) const;
  int size_of_set(MeshModes modes) const;
  /// The modes of size 2 or more. The others affect no distribution.
  MeshModes proper_modes() const;

  Coordinates coordinates(int rank) const;
  int rank_of(const Coordinates& process) const;
  /// The dissertation's multi2linear: the rank of a process within `modes`.
  int rank_within(const ModeList& modes, const Coordinates& process) const;
  /// `process` with its coordinates on `modes` changed to give it this rank within them.
  Coordinates with_rank(const ModeList& modes, int rank, Coordinates process = {}) const;

  bool operator==(const Mesh&) const = default;

 private:
  std::vector<int> sizes_;
  int processes_ = 1;
};

std::string to_string(const Mesh& mesh);

}  // namespace redist::detail
