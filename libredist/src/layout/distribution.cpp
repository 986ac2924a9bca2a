#include "layout/distribution.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace redist::detail {
namespace {

std::string spell(const ModeDistribution& mode, const Mesh& named) {
  std::string text = to_string(mode.over, named);
  if (mode.dealing == Dealing::lengths) {
    text += fmt::format(":{{{}}}", fmt::join(mode.lengths, ","));
  } else if (mode.dealing == Dealing::block) {
    text += ":block";
  } else if (mode.block != 1) {
    text += fmt::format(":{}", mode.block);
  }
  if (mode.alignment != 0) text += fmt::format("+{}", mode.alignment);
  return text;
}

}  // namespace

MeshModes Distribution::distributed() const {
  MeshModes set = 0;
  for (const ModeDistribution& mode : modes) set |= set_of(mode.over);
  return set;
}

MeshModes Distribution::replicated(const Mesh& mesh) const {
  return mesh.proper_modes() & ~distributed() & ~set_of(pinned);
}

std::string to_string(const ModeList& modes, const Mesh& named) {
  std::string text;
  for (const int mode : modes) text += (text.empty() ? "" : ",") + named.name_of(mode);
  return fmt::format("({})", text);
}

std::string to_string(const Shape& shape) {
  return shape.empty() ? "()" : fmt::format("{}", fmt::join(shape, "x"));
}

std::string to_string(const Distribution& distribution, TensorModes omitted, const Mesh& named) {
  std::vector<std::string> modes;
  for (int mode = 0; mode < distribution.order(); ++mode) {
    if (!contains(omitted, mode)) modes.push_back(spell(distribution.modes[mode], named));
  }
  const std::string pin =
      distribution.pinned.empty()
          ? ""
          : fmt::format(";{},{}", to_string(distribution.pinned, named), distribution.root);
  return fmt::format("[{}{}]", fmt::join(modes, ","), pin);
}

}  // namespace redist::detail
