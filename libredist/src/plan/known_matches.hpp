// With blocks, a search meets each arrangement in many frames, and the rules match them all alike.
#pragma once

#include <map>
#include <unordered_set>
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

    bool operator==(const Known&) const = default;
  };

  explicit KnownMatches(int tensor_order) : tensor_order_(tensor_order) {}

  /// Those of Matcher::for_each, in its order, less those that one shipped rule has in common with
  /// another that was asked before. Some may be missing when `work` has run out.
  const std::vector<Known>& of(Matcher& matcher, const Arrangement& from, Index& work);

 private:
  struct Hash {
    std::size_t operator()(const Known& known) const;
    std::size_t operator()(const std::vector<BlockChange>& blocks) const;
  };
  using KnownSet = std::unordered_set<Known, Hash>;

  int tensor_order_;
  std::unordered_set<std::vector<BlockChange>, Hash> blocks_;
  std::map<std::pair<const Matcher*, Arrangement>, std::vector<Known>> known_;
  std::map<std::pair<Collective, Arrangement>, KnownSet> shipped_;
  std::vector<Known> found_;
};

}  // namespace redist::detail
