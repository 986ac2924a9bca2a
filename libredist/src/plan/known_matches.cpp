#include "plan/known_matches.hpp"

#include <algorithm>

namespace redist::detail {

const std::vector<KnownMatches::Known>& KnownMatches::of(Matcher& matcher, const Arrangement& from,
                                                         Index& work) {
  if (const auto known = known_.find({&matcher, from}); known != known_.end()) return known->second;
  found_.clear();
  std::set<Known> seen;
  const Rule& rule = matcher.rule();
  std::set<Known>& earlier = rule.shipped ? shipped_[{rule.collective, from}] : seen;
  std::vector<BlockChange> blocks;
  matcher.for_each(from, work, [&](const Match& match) {
    blocks.assign(match.blocks.begin(), match.blocks.begin() + tensor_order_);
    for (int mode = 0; mode < tensor_order_; ++mode) {
      const auto is_dealt = [&](const Arrangement& side) {
        return std::find(side.place.begin(), side.place.end(), mode) != side.place.end();
      };
      if (is_dealt(from) && is_dealt(match.to)) continue;
      const Side lengths = blocks[mode].free.lengths;
      blocks[mode] = {};
      if (is_dealt(lengths == Side::left ? from : match.to)) blocks[mode].free.lengths = lengths;
    }
    const Known known{match.to, match.over, blocks_.insert(blocks).first->data()};
    if (!earlier.contains(known) && seen.insert(known).second) found_.push_back(known);
  });
  if (work <= 0) return found_;
  earlier.insert(found_.begin(), found_.end());
  return known_[{&matcher, from}] = found_;
}

}  // namespace redist::detail
