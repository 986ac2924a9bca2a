#include <numeric>

#include "certificate/json_text.hpp"
#include "certificate/steps.hpp"
#include "redist/error.hpp"
#include "rules/matcher.hpp"

namespace redist::detail {
namespace {

/// Several times what the planner had to find the same match.
constexpr Index kWorkForBindings = 100'000'000;

/// A plan keeps only a step's two ends, so the match is found again.
class StepBindings {
 public:
  StepBindings(const Step& step, const Rule& rule, const Problem& problem)
      : step_(step),
        rule_(rule),
        problem_(problem),
        before_(partition_at(step.from, problem.mesh(), problem.source().shape())),
        after_(partition_at(step.to, problem.mesh(), problem.source().shape())),
        from_(arrangement_of(step.from.distribution, problem.mesh())),
        to_(arrangement_of(step.to.distribution, problem.mesh())) {
    from_.summed = step.from.summed;
    to_.summed = step.to.summed;
  }

  std::string json() const {
    const Match match = find_match();
    std::vector<std::string> modes;
    std::vector<int> sums;
    for (int mode = 0; mode < problem_.order(); ++mode) {
      if (contains(from_.summed, mode)) continue;
      if (contains(to_.summed, mode)) sums.push_back(mode);
      const Pattern& pattern = rule_.modes[match.patterns[mode]];
      modes.push_back(fmt::format(R"({{"pattern": {}, "names": {}{}}})", match.patterns[mode] + 1,
                                  names_json(match, pattern, mode),
                                  pattern.changes_block() ? factors_json(match, mode) : ""));
    }
    std::vector<std::string> members{json_member("rule", json_of(to_toml(rule_)))};
    if (!sums.empty()) members.push_back(json_member("sum", json_of(sums)));
    members.push_back(json_member("modes", json_lines("[]", modes, kStepDepth + 1)));
    members.push_back(json_member("pinned", names_json(match, rule_.pinned, Arrangement::kPinned)));
    return json_lines("{}", members, kStepDepth);
  }

 private:
  Match find_match() const {
    TensorModes changed = 0;
    for (int mode = 0; mode < problem_.order(); ++mode) {
      if (!is_left_alone(mode)) changed |= tensor_mode(mode);
    }
    Matcher matcher(rule_, problem_.mesh(), problem_.order(), problem_.summed());
    std::optional<Match> found;
    for (const TensorModes active : {changed, ~TensorModes{0}}) {
      Index work = kWorkForBindings;
      matcher.for_each_reaching(from_, to_, active, work, [&](const Match& match) {
        if (found || !gives_the_step(match)) return;
        found = match;
        work = 0;
      });
      if (found) return *found;
    }
    throw Error(fmt::format("no match of rule '{}' gives {} -> {}", rule_.name,
                            to_string(step_.from), to_string(step_.to)));
  }

  bool is_left_alone(int mode) const {
    return before_.map(mode) == after_.map(mode) && from_.list(mode) == to_.list(mode) &&
           (set_of(from_.list(mode)) & set_of(step_.over)) == 0;
  }

  bool gives_the_step(const Match& match) const {
    const auto root = [&](const Distribution& end) {
      return problem_.mesh().with_rank(end.pinned, end.root);
    };
    for (const int mesh : match.to.list(Arrangement::kPinned)) {
      if (root(step_.from.distribution)[mesh] != root(step_.to.distribution)[mesh]) return false;
    }
    for (int mode = 0; mode < problem_.order(); ++mode) {
      if (!contains(from_.summed, mode) && !gives_the_frame(match.blocks[mode], mode)) return false;
    }
    return match.over == set_of(step_.over);
  }

  bool gives_the_frame(const BlockChange& change, int mode) const {
    const ModeMap& from = before_.map(mode);
    const ModeMap& to = after_.map(mode);
    if (from.has_lengths() && is_left_alone(mode)) return true;
    for (const auto& [side, map] : {std::pair{Side::left, &from}, {Side::right, &to}}) {
      if (map->ranks() > 1 && map->has_lengths() != (change.free.lengths == side)) return false;
    }
    if (from.ranks() == 1 || to.ranks() == 1) return true;
    if (from.block() % change.before != 0 || to.block() % change.after != 0) return false;
    const auto [small, large] = multiples_of_b(change, mode);
    if (change.free.factor == Side::neither
            ? small != large
            : (large.growth == 0 && small.growth != 0) ||
                  (large.fixed + large.growth) % (small.fixed + small.growth) != 0)
      return false;
    const auto times = [](const ModeMap& map, Index count) {
      return saturating_product(map.block(), count);
    };
    return change.free.alignment ||
           (times(from, from.alignment()) - times(to, to.alignment())) %
                   std::gcd(times(from, from.ranks()), times(to, to.ranks())) ==
               0;
  }

  /// b, and then b times any free factor. Without a shape, ":block" grows with the extent.
  std::pair<Growing, Growing> multiples_of_b(const BlockChange& change, int mode) const {
    const auto is_fixed = [&](const Partition& end) {
      return end.distribution().modes[mode].dealing == Dealing::lengths;
    };
    const bool grows =
        problem_.nominal() && !is_fixed(problem_.source()) && !is_fixed(problem_.target());
    const auto share = [&](const Partition& end, Index factor) {
      const Index size = end.map(mode).block() / factor;
      return grows && end.distribution().modes[mode].dealing == Dealing::block ? Growing{0, size}
                                                                               : Growing{size};
    };
    const Growing left = share(before_, change.before);
    const Growing right = share(after_, change.after);
    return change.free.factor == Side::left ? std::pair(right, left) : std::pair(left, right);
  }

  std::string factors_json(const Match& match, int mode) const {
    if (before_.map(mode).ranks() == 1 || after_.map(mode).ranks() == 1 ||
        before_.map(mode).has_lengths())
      return "";
    const auto [b, multiple] = multiples_of_b(match.blocks[mode], mode);
    std::string json = ", " + json_member("b", json_of(b));
    if (match.blocks[mode].free.factor == Side::neither) return json;
    const Index k = (multiple.fixed + multiple.growth) / (b.fixed + b.growth);
    const bool grows = multiple.growth != 0 && b.growth == 0;
    return json + ", " + json_member("k", json_of(grows ? Growing{0, k} : Growing{k}));
  }

  std::string names_json(const Match& match, const Pattern& pattern, int place) const {
    std::vector<std::string> members;
    for (const Side side : {Side::left, Side::right}) {
      for (const int name : pattern.side(side).names) {
        if (side == Side::right && contains(name_set(pattern.from.names), name)) continue;
        ModeList list = (side == Side::left ? from_ : to_).list(place);
        std::erase_if(list, [&](int mesh) {
          return (side == Side::left ? match.names_before : match.names_after)[mesh] != name;
        });
        members.push_back(json_member(rule_.names[name], json_of(list)));
      }
    }
    return fmt::format("{{{}}}", fmt::join(members, ", "));
  }

  const Step& step_;
  const Rule& rule_;
  const Problem& problem_;
  Partition before_;
  Partition after_;
  Arrangement from_;
  Arrangement to_;
};

}  // namespace

std::string rule_step_json(const Step& step, const Rule& rule, const Problem& problem) {
  return StepBindings(step, rule, problem).json();
}

}  // namespace redist::detail
