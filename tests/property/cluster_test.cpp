// Factored meshes, placement and relabelling against brute force on the elements themselves.
#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "plan/placement.hpp"
#include "plan/planner.hpp"
#include "plan/relabel.hpp"
#include "property/exhaustive_search.hpp"
#include "property/property.hpp"
#include "property/schedules.hpp"
#include "rules/rule_file.hpp"
#include "support/rule_cases.hpp"
#include "transport/relay.hpp"

namespace redist::testing {
namespace {

using namespace detail;

std::set<Index> elements(const Mesh& mesh, const Distribution& distribution, const Shape& shape,
                         int place) {
  std::set<Index> numbers;
  for_each_element(
      tile_of(mesh, distribution, shape, place),
      [&](const Shape&, const Shape& global) { numbers.insert(number_of(global, shape)); });
  return numbers;
}

Request move_on(const Mesh& mesh, const Shape& shape, Forms forms) {
  return {mesh,
          shape,
          any_distribution(shrinking, mesh, shape, forms),
          any_distribution(shrinking, mesh, shape, forms),
          {}};
}

Problem on_nodes(const Request& request, int ranks_per_node) {
  return Problem::from_notation(request.mesh, request.mesh, {request.source, request.target},
                                request.shape, request.options, 8,
                                {.nodes = Nodes().cut(request.mesh.processes(), ranks_per_node)});
}

/// The request with mesh mode 1 as the product of `first` and the rest.
Request with_mode_1_split(Request request, int first) {
  request.mesh = Mesh({request.mesh.size(0), first, request.mesh.size(1) / first});
  const auto expand = [](ModeList& list) {
    const auto one = std::find(list.begin(), list.end(), 1);
    if (one != list.end()) list.insert(one + 1, 2);
  };
  for (Distribution* end : {&request.source, &request.target}) {
    for (ModeDistribution& mode : end->modes) expand(mode.over);
    expand(end->pinned);
  }
  return request;
}

RC_GTEST_PROP(Split, CostsWhatAnExhaustiveSearchOfEveryFactoringFinds, ()) {
  const int composite = std::array{4, 6, 9}[shrinking(0, 2)];
  const Mesh mesh({shrinking(2, 3), composite});
  const Request request =
      move_on(mesh, Shape(shrinking(1, 3), Index{1000} * mesh.processes()), Forms::elemental);
  RC_LOG() << request.text();
  double expected = 1e300;
  for (const int first : {2, 3}) {
    if (composite % first == 0)
      expected =
          std::min(expected, cheapest_by_brute_force(with_mode_1_split(request, first)).value());
  }
  const Problem problem = request.problem();
  const Plan plan = Planner(problem, classic_rules()).plan(Method::split);
  RC_ASSERT(plan.optimal);
  RC_ASSERT(std::abs(seconds(plan.cost(), problem) - expected) <= 1e-9 * expected);
}

RC_GTEST_PROP(Split, IsNeverDearerThanBalancedAndFastestThanEither, ()) {
  const Request request = any_request(shrinking, any_mesh(shrinking, 2, 6), 3, 100000, Forms::all);
  const int ranks_per_node = shrinking(0, 6);
  RC_LOG() << request.text() << " --ranks-per-node " << ranks_per_node;
  const Problem problem = on_nodes(request, ranks_per_node);
  Planner planner(problem, shipped_rules());
  const auto time = [&](Method method) { return seconds(planner.plan(method).cost(), problem); };
  RC_ASSERT(time(Method::fastest) <=
            std::min(time(Method::balanced), time(Method::direct)) * kSlack);
  if (planner.plan(Method::balanced).method != Method::balanced) return;
  RC_ASSERT(time(Method::split) <= time(Method::balanced) * kSlack);
  RC_ASSERT(planner.plan(Method::split).steps_mesh.has_value() ==
            (compare(planner.plan(Method::split).cost(), planner.plan(Method::balanced).cost(),
                     problem) < 0));
}

/// Elements that a process needs and no member of its group on its node has. Those of an allgather
/// enter a node once.
double between_nodes(const Request& request, const Plan& plan,
                     const std::vector<int>& node_of_place) {
  const Mesh mesh = plan.steps_mesh.value_or(request.mesh);
  double count = 0;
  for (const Step& step : plan.steps) {
    const auto side = [&](int place) {
      return std::pair(node_of_place[place], mesh.with_rank(step.over, 0, mesh.coordinates(place)));
    };
    std::map<std::pair<int, Coordinates>, std::set<Index>> near;
    for (int place = 0; place < mesh.processes(); ++place)
      near[side(place)].merge(elements(mesh, step.from.distribution, request.shape, place));
    for (int place = 0; place < mesh.processes(); ++place) {
      std::set<Index>& there = near[side(place)];
      for (const Index element : elements(mesh, step.to.distribution, request.shape, place)) {
        count += there.contains(element) ? 0 : 1;
        if (step.collective == Collective::allgather) there.insert(element);
      }
    }
  }
  return count;
}

RC_GTEST_PROP(Placement, FindsTheBoxWithLeastBetweenNodes, ()) {
  const Mesh mesh({shrinking(2, 4), shrinking(2, 4), shrinking(1, 2)});
  Request request = move_on(mesh, Shape(2, mesh.processes()), Forms::elemental);
  for (Distribution* end : {&request.source, &request.target}) *end = {end->modes};
  const int each = std::gcd(mesh.processes(), std::array{2, 3, 4, 6, 8}[shrinking(0, 4)]);
  RC_PRE(each < mesh.processes());
  RC_LOG() << request.text() << " --ranks-per-node " << each;
  request.options.method = std::array{Method::stepwise, Method::direct}[shrinking(0, 1)];
  const Problem problem = on_nodes(request, each);
  const Plan plan = Planner(problem, classic_rules()).plan(request.options.method);

  std::vector<int> nodes(mesh.processes());
  for (int place = 0; place < mesh.processes(); ++place) nodes[place] = place / each;
  const double before = between_nodes(request, plan, nodes);
  double least = before;
  std::map<std::vector<int>, double> volumes;
  for (int corner = 0; corner < mesh.processes(); ++corner) {
    const Coordinates last = mesh.coordinates(corner);
    const std::vector box{last[0] + 1, last[1] + 1, last[2] + 1};
    if (box[0] * box[1] * box[2] != each || mesh.size(0) % box[0] != 0 ||
        mesh.size(1) % box[1] != 0)
      continue;
    for (int place = 0; place < mesh.processes(); ++place) {
      const Coordinates at = mesh.coordinates(place);
      nodes[place] = at[0] / box[0] + 4 * (at[1] / box[1]) + 16 * (at[2] / box[2]);
    }
    least = std::min(least, volumes[box] = between_nodes(request, plan, nodes));
  }
  const WeightedPlan weighted{&problem, &plan};
  const NodeMeshChoice placement = best_node_mesh(std::span(&weighted, 1));
  RC_ASSERT(std::abs(placement.volume_before - before) < 1e-6);
  RC_ASSERT(std::abs(placement.volume_after - least) < 1e-6);
  RC_ASSERT(least == (placement.node_mesh.empty() ? before : volumes.at(placement.node_mesh)));
}

RC_GTEST_PROP(Direct, TakesAPieceFromTheReceiversNodeIfItIsThere, ()) {
  const Mesh mesh = any_mesh(shrinking, 3, 4);
  const Request request = move_on(mesh, any_shape(shrinking, 2, 300), Forms::all);
  const int each = shrinking(1, 6);
  RC_LOG() << request.text() << " --ranks-per-node " << each;
  const Problem problem = on_nodes(request, each);
  const Plan plan = direct_plan(problem);
  const Leg leg = legs_of(plan, problem).at(0);
  const Schedules schedules(leg);
  std::vector<int> nodes(leg.ranks);
  double sent = 0;
  for (int rank = 0; rank < leg.ranks; ++rank) {
    nodes[rank] = rank / each;
    for (const Link& link : schedules[rank].sends()) {
      if (schedules.rank_of(rank, link.member) / each != rank / each)
        sent += static_cast<double>(schedules[rank].outgoing().size(link.piece));
    }
  }
  RC_ASSERT(sent == between_nodes(request, plan, nodes));
}

RC_GTEST_PROP(Relay, BringsEachPieceIntoEachNodeOnceAndToEveryMember, ()) {
  std::vector<int> nodes(shrinking(1, 12));
  for (int& node : nodes) node = shrinking(0, 3);
  std::vector<Relay> relays;
  relays.reserve(nodes.size());
  for (int member = 0; member < count_of(nodes); ++member) relays.emplace_back(nodes, member);
  for (int owner = 0; owner < count_of(nodes); ++owner) {
    std::multiset<int> reached{owner};
    std::multiset<int> entered{nodes[owner]};
    const auto deliver = [&](int from, int to) {
      RC_ASSERT(relays[to].deliverers[owner] == from);
      reached.insert(to);
      if (nodes[from] != nodes[to]) entered.insert(nodes[to]);
    };
    for (const int member : relays[owner].neighbours) deliver(owner, member);
    for (const int agent : relays[owner].agents) {
      deliver(owner, agent);
      RC_ASSERT(std::count(relays[agent].clients.begin(), relays[agent].clients.end(), owner) == 1);
      for (const int member : relays[agent].neighbours) deliver(agent, member);
    }
    for (int member = 0; member < count_of(nodes); ++member)
      RC_ASSERT(reached.count(member) == 1U && entered.count(nodes[member]) == 1U);
  }
}

RC_GTEST_PROP(Relabelling, KeepsAsMuchAsTheBestOfAllAssignments, ()) {
  const Mesh from = any_mesh_of(shrinking, shrinking(1, 7));
  const Mesh to = shrinking(0, 1) == 0 ? from : any_mesh_of(shrinking, shrinking(1, 7));
  const Shape shape = any_shape(shrinking, shrinking(1, 3), 200);
  const Endpoints ends{any_distribution(shrinking, from, shape, Forms::all),
                       any_distribution(shrinking, to, shape, Forms::all)};
  const Problem problem = Problem::from_notation(from, to, ends, shape, {}, 8);

  std::vector common(to.processes(), std::vector<double>(problem.ranks()));
  for (int place = 0; place < to.processes(); ++place) {
    const std::set<Index> wanted = elements(to, ends.target, shape, place);
    for (int rank = 0; rank < problem.ranks(); ++rank) {
      for (const Index element : elements(from, ends.source, shape, rank))
        common[place][rank] += wanted.contains(element) ? 1 : 0;
    }
  }
  const auto kept = [&](const std::vector<int>& ranks) {
    double sum = 0;
    for (int place = 0; place < to.processes(); ++place) sum += common[place].at(ranks.at(place));
    return sum;
  };
  std::vector<int> ranks(problem.ranks());
  std::iota(ranks.begin(), ranks.end(), 0);
  const double unchanged = kept(ranks);
  double most = unchanged;
  while (std::next_permutation(ranks.begin(), ranks.end())) most = std::max(most, kept(ranks));

  for (const bool exactly : {true, false}) {
    const Relabelling result = best_relabelling(problem, exactly ? 7 : 0);
    RC_ASSERT(count_of(std::set(result.ranks.begin(), result.ranks.end())) == to.processes());
    RC_ASSERT(result.kept_before == unchanged && result.kept_after == kept(result.ranks));
    RC_ASSERT(result.kept_after >= (exactly ? most : unchanged));
  }
}

}  // namespace
}  // namespace redist::testing
