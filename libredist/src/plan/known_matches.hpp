// With blocks, a search meets each arrangement in many frames, and the rules match them all alike.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "rules/matcher.hpp"

namespace redist::detail {

/// Remembers the matches that a search has asked for, each once.
class KnownMatches {
 public:
  struct Known {
    Arrangement to;
    MeshModes over;
    /// By tensor mode.
    const BlockChange* blocks;

    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 sees one in the comparison with 0.
    auto operator<=>(const Known&) const = default;
  };

  explicit KnownMatches(int tensor_order) : tensor_order_(tensor_order) {}

  /// Those of Matcher::for_each, in its order, less those that one shipped rule has in common with
  /// another that was asked before. Some may be missing when `work` has run out.
  const std::vector<Known>& of(Matcher& matcher, const Arrangement& from, Index& work);

 private:
  int tensor_order_;
  std::set<std::vector<BlockChange>> blocks_;
  std::map<std::pair<const Matcher*, Arrangement>, std::vector<Known>> known_;
  std::map<std::pair<Collective, Arrangement>, std::set<Known>> shipped_;
  std::vector<Known> found_;
};

}  // namespace redist::detail
