#include "plan/known_matches.hpp"

#include <algorithm>

namespace redist::detail {

const std::vector<KnownMatches::Known>& KnownMatches::of(Matcher& matcher, const Arrangement& from,
                                                         Index& work) {
  if (const auto known = known_.find({&matcher, from}); known != known_.end()) return known->second;
  found_.clear();
  std::set<Known> seen;
  std::vector<BlockChange> blocks;
  matcher.for_each(from, work, [&](const Match& match) {
    blocks.assign(match.blocks.begin(), match.blocks.begin() + tensor_order_);
    for (int mode = 0; mode < tensor_order_; ++mode) {
      const auto is_dealt = [&](const Arrangement& side) {
        return std::find(side.place.begin(), side.place.end(), mode) != side.place.end();
      };
      if (!is_dealt(from) || !is_dealt(match.to)) blocks[mode] = {};
    }
    const Known known{match.to, match.over, blocks_.insert(blocks).first->data()};
    if (seen.insert(known).second) found_.push_back(known);
  });
  return work > 0 ? known_[{&matcher, from}] = found_ : found_;
}

}  // namespace redist::detail
