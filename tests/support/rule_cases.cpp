#include "support/rule_cases.hpp"

#include <algorithm>

#include "rules/matcher.hpp"
#include "rules/rule_file.hpp"

namespace redist::testing {
namespace {

using namespace detail;

/// The two ends of one tensor mode, with random values for whatever its pattern leaves free.
void deal(const Pick& pick, const BlockChange& change, const Mesh& mesh, Index extent, Forms forms,
          ModeDistribution& from, ModeDistribution& to) {
  const auto& [before, after, free] = change;
  const Index block = forms == Forms::elemental ? 1 : pick(1, 3);
  const Index turns = forms == Forms::elemental ? 0 : pick(0, 5);
  const Index left = before * (free.factor == Side::left ? pick(1, 3) : 1);
  const Index right = after * (free.factor == Side::right ? pick(1, 3) : 1);
  from = {.over = from.over, .block = block * left, .alignment = turns * right};
  to = {.over = to.over, .block = block * right, .alignment = turns * left};
  if (free.alignment) to.alignment = pick(0, 5);
  if (free.lengths == Side::neither) return;
  ModeDistribution& dealt = free.lengths == Side::left ? from : to;
  dealt = {.over = dealt.over,
           .dealing = Dealing::lengths,
           .lengths = any_lengths(pick, mesh.size(dealt.over), extent)};
}

/// Gives the source blocks that the match can divide, and returns the target that follows.
Distribution apply(const Pick& pick, const Match& match, Request& request, Forms forms) {
  const Mesh& mesh = request.mesh;
  Distribution target;
  for (int mode = 0; mode < request.source.order(); ++mode) {
    target.modes.push_back({.over = match.to.list(mode)});
    deal(pick, match.blocks[mode], mesh, request.shape[mode], forms, request.source.modes[mode],
         target.modes.back());
    if (contains(match.to.summed, mode)) {
      target.modes.back() = {};
      request.options.sum.push_back(mode);
    }
  }
  Coordinates root = mesh.with_rank(request.source.pinned, request.source.root);
  for (int mode = 0; mode < mesh.order(); ++mode) {
    if (match.to.pins(mode)) target.pinned.push_back(mode);
    if (match.to.place[mode] == Arrangement::kRepinned) root[mode] = pick(0, mesh.size(mode) - 1);
  }
  target.root = mesh.rank_within(target.pinned, root);
  return target;
}

}  // namespace

const std::vector<Rule>& classic_rules() {
  static const std::vector<Rule> kRules = [] {
    std::vector<Rule> rules = shipped_rules();
    std::erase_if(rules, [](const Rule& rule) {
      return rule.name != name_of(rule.collective) && rule.name != "select" &&
             rule.name != "discard";
    });
    return rules;
  }();
  return kRules;
}

std::optional<RuleCase> any_match(const Pick& pick, const Rule& rule, const Mesh& mesh,
                                  Index most_elements, Forms forms) {
  for (int attempt = 0; attempt < 30; ++attempt) {
    Request request;
    request.mesh = mesh;
    request.shape = any_shape(pick, pick(0, 4), most_elements);
    request.source = any_distribution(pick, mesh, request.shape, Forms::elemental);
    const Arrangement from = arrangement_of(request.source, mesh);
    std::vector<Match> matches;
    Index work = 100000;
    Matcher(rule, mesh, request.source.order(), ~TensorModes{0})
        .for_each(from, work, [&](const Match& match) {
          if (match.over != 0 || (rule.collective == Collective::local && match.to != from))
            matches.push_back(match);
        });
    if (matches.empty()) continue;
    const Match& match = matches[pick(0, count_of(matches) - 1)];
    const Distribution target = apply(pick, match, request, forms);
    request.target = target;
    for (int mode = target.order() - 1; mode >= 0; --mode) {
      if (contains(match.to.summed, mode))
        request.target.modes.erase(request.target.modes.begin() + mode);
    }
    const Step step{.rule = rule.name,
                    .collective = rule.collective,
                    .over = list_of(match.over),
                    .group = mesh.size_of_set(match.over),
                    .from = {request.source, 0},
                    .to = {target, match.to.summed},
                    .cost = {}};
    return RuleCase{request, Plan{.steps = {step}}};
  }
  return std::nullopt;
}

}  // namespace redist::testing
