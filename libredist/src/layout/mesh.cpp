#include "layout/mesh.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "redist/error.hpp"

namespace redist::detail {

MeshModes set_of(const ModeList& modes) {
  MeshModes set = 0;
  for (const int mode : modes) set |= mesh_mode(mode);
  return set;
}

ModeList list_of(MeshModes modes) {
  ModeList list;
  for (int mode = 0; mode < kMaxMeshOrder; ++mode) {
    if (contains(modes, mode)) list.push_back(mode);
  }
  return list;
}

Mesh::Mesh(std::vector<int> sizes, std::vector<std::string> names) : sizes_(std::move(sizes)) {
  if (!names.empty()) names_ = std::make_shared<const std::vector<std::string>>(std::move(names));
  if (order() > kMaxMeshOrder) {
    throw InputError(fmt::format("the mesh has {} modes; the limit is {}", order(), kMaxMeshOrder));
  }
  for (int mode = 0; mode < order(); ++mode) {
    if (size(mode) < 1) {
      throw InputError(
          fmt::format("mesh mode {} has size {}; it must be at least 1", mode, size(mode)));
    }
    if (Index{processes_} * size(mode) > kMaxProcesses) {
      throw InputError(fmt::format("mesh {} has more than the limit of {} processes",
                                   to_string(*this), kMaxProcesses));
    }
    processes_ *= size(mode);
  }
}

int Mesh::size(const ModeList& modes) const { return size_of_set(set_of(modes)); }

int Mesh::size_of_set(MeshModes modes) const {
  int product = 1;
  for (int mode = 0; mode < order(); ++mode) {
    if (contains(modes, mode)) product *= size(mode);
  }
  return product;
}

MeshModes Mesh::proper_modes() const {
  MeshModes modes = 0;
  for (int mode = 0; mode < order(); ++mode) {
    if (size(mode) > 1) modes |= mesh_mode(mode);
  }
  return modes;
}

Coordinates Mesh::coordinates(int rank) const {
  Coordinates process{};
  for (int mode = 0; mode < order(); ++mode) {
    process[mode] = rank % size(mode);
    rank /= size(mode);
  }
  return process;
}

int Mesh::rank_of(const Coordinates& process) const {
  int rank = 0;
  for (int mode = order() - 1; mode >= 0; --mode) rank = rank * size(mode) + process[mode];
  return rank;
}

int Mesh::rank_within(const ModeList& modes, const Coordinates& process) const {
  int rank = 0;
  int stride = 1;
  for (const int mode : modes) {
    rank += stride * process[mode];
    stride *= size(mode);
  }
  return rank;
}

Coordinates Mesh::with_rank(const ModeList& modes, int rank, Coordinates process) const {
  for (const int mode : modes) {
    process[mode] = rank % size(mode);
    rank /= size(mode);
  }
  return process;
}

std::string to_string(const Mesh& mesh) {
  return mesh.order() == 0 ? "1" : fmt::format("{}", fmt::join(mesh.sizes(), "x"));
}

std::string spell(const Mesh& mesh) {
  if (!mesh.has_names()) return to_string(mesh);
  std::string text;
  for (int mode = 0; mode < mesh.order(); ++mode)
    text += fmt::format("{}{}={}", mode > 0 ? "," : "", mesh.name_of(mode), mesh.size(mode));
  return text;
}

}  // namespace redist::detail
