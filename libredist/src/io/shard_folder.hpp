// A folder of tiles, each in rank<R>.npy. It says nothing of the layout, which the reader must
// know.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/npy_header.hpp"
#include "layout/spelling.hpp"

namespace redist::detail {

std::string shard_name(int rank);
bool is_shard_name(const std::string& name);

struct ShardFile {
  std::string path;
  Coordinates process;
  NpyHeader header;
};

struct ShardFolder {
  /// In the order of the mesh's places, without those that are pinned out.
  std::vector<ShardFile> shards;
  /// The whole tensor's dtype, memory order and shape.
  NpyHeader tensor;
};

/// Reads the headers, and works out the shape unless it is given. `ranks` are by the mesh's places.
/// Throws InputError, naming a shard that is missing, damaged, misshapen or left over.
ShardFolder survey_shards(const std::string& folder, const Mesh& mesh,
                          const std::vector<int>& ranks, const Spelling& spelling,
                          const std::optional<Shape>& shape);

}  // namespace redist::detail
