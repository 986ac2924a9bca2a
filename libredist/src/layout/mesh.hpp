#pragma once

#include <array>
#include <memory>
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
  /// `names` has one for each mode, or none.
  explicit Mesh(std::vector<int> sizes, std::vector<std::string> names = {});

  int order() const { return count_of(sizes_); }
  const std::vector<int>& sizes() const { return sizes_; }
  bool has_names() const { return names_ != nullptr; }
  /// Without names, its number.
  std::string name_of(int mode) const { return names_ ? (*names_)[mode] : std::to_string(mode); }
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

  /// Names make no difference to who holds what.
  bool operator==(const Mesh& other) const { return sizes_ == other.sizes_; }

 private:
  std::vector<int> sizes_;
  std::shared_ptr<const std::vector<std::string>> names_;
  int processes_ = 1;
};

/// "2x4"
std::string to_string(const Mesh& mesh);
/// The same, or "x=2,y=4" if it has names.
std::string spell(const Mesh& mesh);

}  // namespace redist::detail
