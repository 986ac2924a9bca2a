#include "plan/known_matches.hpp"

#include <string_view>

namespace redist::detail {
namespace {

TensorModes dealt_modes(const Arrangement& arrangement) {
  TensorModes modes = 0;
  for (int mesh = 0; mesh < kMaxMeshOrder; ++mesh) {
    if (arrangement.distributes(mesh)) modes |= tensor_mode(arrangement.place[mesh]);
  }
  return modes;
}

}  // namespace

std::size_t KnownMatches::Hash::operator()(const Known& known) const {
  return std::hash<std::string_view>{}(
             {reinterpret_cast<const char*>(&known.to), sizeof known.to}) +
         known.over + 31 * std::hash<const BlockChange*>{}(known.blocks);
}

std::size_t KnownMatches::Hash::operator()(const std::vector<BlockChange>& blocks) const {
  std::size_t hash = 0;
  for (const auto& [before, after, free] : blocks) {
    for (const Index part : {before, after, static_cast<Index>(free.factor)})
      hash = 1'000'003 * hash + part;
  }
  return hash;
}

const std::vector<KnownMatches::Known>& KnownMatches::of(Matcher& matcher, const Arrangement& from,
                                                         Index& work) {
  if (const auto known = known_.find({&matcher, from}); known != known_.end()) return known->second;
  found_.clear();
  KnownSet own;
  const Rule& rule = matcher.rule();
  KnownSet& seen = rule.shipped ? shipped_[{rule.collective, from}] : own;
  const TensorModes dealt_before = dealt_modes(from);
  std::vector<BlockChange> blocks;
  matcher.for_each(from, work, [&](const Match& match) {
    const TensorModes dealt_after = dealt_modes(match.to);
    blocks.assign(match.blocks.begin(), match.blocks.begin() + tensor_order_);
    for (int mode = 0; mode < tensor_order_; ++mode) {
      if (contains(dealt_before & dealt_after, mode)) continue;
      const Side lengths = blocks[mode].free.lengths;
      blocks[mode] = {};
      if (contains(lengths == Side::left ? dealt_before : dealt_after, mode))
        blocks[mode].free.lengths = lengths;
    }
    const Known known{match.to, match.over, blocks_.insert(blocks).first->data()};
    if (seen.insert(known).second) found_.push_back(known);
  });
  if (work > 0) return known_[{&matcher, from}] = found_;
  for (const Known& known : found_) seen.erase(known);
  return found_;
}

}  // namespace redist::detail
