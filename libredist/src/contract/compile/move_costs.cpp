#include "contract/compile/move_costs.hpp"

#include <algorithm>
#include <numeric>

#include "plan/planner.hpp"

namespace redist::detail {

Options move_options(const Statements& statements) {
  Options options = statements.options;
  options.memory_limit.reset();
  return options;
}

double MoveCosts::seconds(const CompactDistribution& from, const CompactDistribution& to,
                          const TensorInfo& tensor, MeshModes summed) {
  if (from == to && summed == 0) return 0;
  const CostModel costs = statements_.costs();
  const Shape& shape = tensor.shape;
  const double copying = costs.copy(std::max(coder_.bytes(from, tensor), coder_.bytes(to, tensor)));
  if (plans_) return copying + planned(from, to, tensor, summed);
  const Cost cost = summed != 0 ? guess_sum(from, to, shape, summed) : guess(from, to, shape);
  return copying + costs.exchange(static_cast<int>(cost.messages), tensor.bytes(cost.volume));
}

/// What a direct exchange receives, as in CostLeft::lacking, or sends.
Cost MoveCosts::guess(const CompactDistribution& from, const CompactDistribution& to,
                      const Shape& shape) const {
  const Mesh& mesh = coder_.mesh();
  std::array<std::uint8_t, kMaxTensorOrder> prefix;
  std::fill_n(prefix.begin(), shape.size(), kMaxMeshOrder);
  for (int mode = 0; mode < mesh.order(); ++mode) {
    const bool stays = from.lists.place[mode] == to.lists.place[mode] &&
                       from.lists.position[mode] == to.lists.position[mode] &&
                       from.forms[mode] == to.forms[mode];
    for (const CompactDistribution* end : {&from, &to}) {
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
      unpins ? coder_.tile(from, shape) * (1 - 1 / static_cast<double>(crossed)) : 0;
  return {rounds_for(crossed), std::max(coder_.tile(to, shape) * (1 - held), sent)};
}

/// A reduce-scatter that comes as near to `to` as it can, and a move from there.
Cost MoveCosts::guess_sum(CompactDistribution from, const CompactDistribution& to,
                          const Shape& shape, MeshModes summed) const {
  const int group = coder_.mesh().size_of_set(summed);
  const Cost reduction{rounds_for(group), coder_.tile(from, shape) * (1 - 1.0 / group)};
  ModeList modes = list_of(summed);
  std::erase_if(modes, [&](int mode) { return !to.lists.distributes(mode); });
  // What `to` does not distribute is gathered again within an allreduce.
  const double again = coder_.tile(from, shape) / coder_.mesh().size(modes) *
                       (1 - static_cast<double>(coder_.mesh().size(modes)) / group);
  std::sort(modes.begin(), modes.end(), [&](int a, int b) {
    return std::pair(to.lists.position[a], a) < std::pair(to.lists.position[b], b);
  });
  for (const int mode : modes) from.move(mode, to.lists.place[mode]);
  return reduction + Cost{0, again} + guess(from, to, shape);
}

double MoveCosts::planned(const CompactDistribution& from, const CompactDistribution& to,
                          const TensorInfo& tensor, MeshModes summed) {
  const Mesh& mesh = coder_.mesh();
  Shape shape = tensor.shape;
  Distribution source = coder_.spell(from, count_of(shape));
  const Partition target(mesh, coder_.spell(to, count_of(shape)), shape);
  Options options = move_options(statements_);
  if (summed != 0) {
    options.sum = {count_of(shape)};
    source.modes.push_back({list_of(summed)});
    shape.push_back(mesh.size_of_set(summed));
  }
  const auto [known, is_new] =
      planned_.try_emplace(to_string(source) + to_string(target.distribution()) + to_string(shape) +
                           " of " + std::to_string(tensor.algebra.size));
  if (is_new) {
    options.seconds_per_copied_byte = 0;
    const Problem problem({mesh, source, shape}, target, options, tensor.algebra.size,
                          statements_.seating);
    known->second = detail::seconds(Planner(problem, rules_).plan(options.method).cost(), problem);
  }
  return known->second;
}

}  // namespace redist::detail
