#pragma once

#include <optional>
#include <vector>

#include "plan/direct.hpp"
#include "plan/rule_graph.hpp"

namespace redist::detail {

/// Plans one problem by any method. A pure function of the problem and the rules.
class Planner {
 public:
  /// Throws if the source and target alone exceed the memory limit. Both must outlive this.
  Planner(const Problem& problem, const std::vector<Rule>& rules);

  /// Where `method` has no plan, the direct one, with a note that says why.
  Plan plan(Method method);
  /// `split` on the small work budget that `fastest` gives it.
  Plan quick_split();
  /// What some rank must send or receive under any plan.
  double lower_bound();

 private:
  struct SplitResult {
    std::optional<Plan> plan;
    bool complete = true;
  };

  const DirectVolumes& volumes();

  const Plan& direct();
  Plan direct_because(Method method, const std::string& reason);
  const Plan& balanced();
  Plan search(Index work, Index work_on_frames);
  Plan split(Index work);
  SplitResult search_factorings(Index work, std::optional<Cost> to_beat) const;
  Plan constructed(Method method);
  Plan fastest();

  const Problem& problem_;
  const std::vector<Rule>& rules_;
  std::optional<std::string> obstacle_;
  std::optional<RuleGraph> graph_;
  std::optional<DirectVolumes> volumes_;
  std::optional<Plan> direct_;
  std::optional<Plan> balanced_;
  /// The last search on the problem's own mesh had work enough.
  bool searched_all_ = true;
};

}  // namespace redist::detail
