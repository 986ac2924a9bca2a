#include "contract/move_costs.hpp"

#include <algorithm>
#include <numeric>

#include "plan/planner.hpp"

namespace redist::detail {

double copy_price(const Options& options) {
  return options.seconds_per_copied_byte > 0 ? options.seconds_per_copied_byte : 1e-10;
}

Options move_options(const Statements& statements) {
  Options options = statements.options;
  options.memory_limit.reset();
  return options;
}

double MoveCosts::seconds(const Placing& from, const Placing& to, const Shape& shape,
                          MeshModes summed) {
  if (from == to && summed == 0) return 0;
  const Options& prices = statements_.options;
  const auto size = static_cast<double>(statements_.element.size);
  const double copying =
      size * copy_price(prices) * std::max(placings_.tile(from, shape), placings_.tile(to, shape));
  if (plans_) return copying + planned(from, to, shape, summed);
  const Cost cost = summed != 0 ? guess_sum(from, to, shape, summed) : guess(from, to, shape);
  // On several nodes, most of what a rank sends leaves its node.
  const int nodes = statements_.seating.nodes.count();
  const double sharing_a_link =
      nodes > 1 ? static_cast<double>(placings_.mesh().processes()) / nodes : 0;
  return copying + prices.seconds_per_message * static_cast<double>(cost.messages) +
         size * cost.volume *
             (prices.seconds_per_byte + sharing_a_link * prices.seconds_per_network_byte);
}

/// What a direct exchange receives, as in CostLeft::lacking, or sends.
Cost MoveCosts::guess(const Placing& from, const Placing& to, const Shape& shape) const {
  const Mesh& mesh = placings_.mesh();
  std::array<std::uint8_t, kMaxTensorOrder> prefix;
  std::fill_n(prefix.begin(), shape.size(), kMaxMeshOrder);
  for (int mode = 0; mode < mesh.order(); ++mode) {
    const bool stays = from.lists.place[mode] == to.lists.place[mode] &&
                       from.lists.position[mode] == to.lists.position[mode] &&
                       from.forms[mode] == to.forms[mode];
    for (const Placing* end : {&from, &to}) {
      if (stays || !end->lists.distributes(mode)) continue;
      std::uint8_t& length = prefix[end->lists.place[mode]];
      length =
          std::min(length, end->forms[mode] == 0 ? end->lists.position[mode] : std::uint8_t{0});
    }
  }
  std::array<std::array<int, 2>, kMaxTensorOrder> rest;
  std::fill_n(rest.begin(), shape.size(), std::array{1, 1});
  Index crossed = 1;
  bool unpins = false;
  for (int mode = 0; mode < mesh.order(); ++mode) {
    if (to.lists.distributes(mode) && to.lists.position[mode] >= prefix[to.lists.place[mode]])
      rest[to.lists.place[mode]][1] *= mesh.size(mode);
    const bool leaves =
        from.lists.distributes(mode) && from.lists.position[mode] >= prefix[from.lists.place[mode]];
    if (leaves) rest[from.lists.place[mode]][0] *= mesh.size(mode);
    unpins |= from.lists.pins(mode) && !to.lists.pins(mode);
    if (leaves || (from.lists.pins(mode) && !to.lists.pins(mode))) crossed *= mesh.size(mode);
  }
  if (crossed == 1) return {};
  double held = unpins ? 0 : 1;
  for (std::size_t mode = 0; mode < shape.size(); ++mode) {
    if (rest[mode][0] > 1)
      held = std::gcd(rest[mode][0], rest[mode][1]) > 1 ? 0 : held / rest[mode][0];
  }
  const double sent =
      unpins ? placings_.tile(from, shape) * (1 - 1 / static_cast<double>(crossed)) : 0;
  return {rounds_for(crossed), std::max(placings_.tile(to, shape) * (1 - held), sent)};
}

/// A reduce-scatter that comes as near to `to` as it can, and a move from there.
Cost MoveCosts::guess_sum(Placing from, const Placing& to, const Shape& shape,
                          MeshModes summed) const {
  const int group = placings_.mesh().size_of_set(summed);
  const Cost reduction{rounds_for(group), placings_.tile(from, shape) * (1 - 1.0 / group)};
  ModeList modes = list_of(summed);
  std::erase_if(modes, [&](int mode) { return !to.lists.distributes(mode); });
  // What `to` does not distribute is gathered again within an allreduce.
  const double again = placings_.tile(from, shape) / placings_.mesh().size(modes) *
                       (1 - static_cast<double>(placings_.mesh().size(modes)) / group);
  std::sort(modes.begin(), modes.end(), [&](int a, int b) {
    return std::pair(to.lists.position[a], a) < std::pair(to.lists.position[b], b);
  });
  for (const int mode : modes) from.move(mode, to.lists.place[mode]);
  return reduction + Cost{0, again} + guess(from, to, shape);
}

double MoveCosts::planned(const Placing& from, const Placing& to, Shape shape, MeshModes summed) {
  const Mesh& mesh = placings_.mesh();
  Distribution source = placings_.spell(from, count_of(shape));
  const Partition target(mesh, placings_.spell(to, count_of(shape)), shape);
  Options options = move_options(statements_);
  if (summed != 0) {
    options.sum = {count_of(shape)};
    source.modes.push_back({list_of(summed)});
    shape.push_back(mesh.size_of_set(summed));
  }
  const auto [known, is_new] =
      planned_.try_emplace(to_string(source) + to_string(target.distribution()) + to_string(shape));
  if (is_new) {
    options.seconds_per_copied_byte = 0;
    const Problem problem({mesh, source, shape}, target, options, statements_.element.size,
                          statements_.seating);
    known->second = detail::seconds(Planner(problem, rules_).plan(options.method).cost(), problem);
  }
  return known->second;
}

}  // namespace redist::detail
