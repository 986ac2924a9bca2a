#include "verifier/small_cases.hpp"

#include <algorithm>
#include <bit>
#include <functional>
#include <set>

#include "rules/matcher.hpp"

namespace redist::verifier {
namespace {

using namespace detail;

constexpr int kMostProcesses = 64;
constexpr int kMostTensorModes = 3;
constexpr Index kWorkForAnExample = 30'000'000;
/// Larger periods come only from several block factors at once; such cases are skipped.
constexpr Index kMostElements = 1 << 16;

/// The ways to write `total` as an ordered product of `count` factors of 2 or more.
std::vector<std::vector<int>> factorisations(int total, int count) {
  if (count == 0)
    return total == 1 ? std::vector<std::vector<int>>{{}} : std::vector<std::vector<int>>{};
  std::vector<std::vector<int>> all;
  for (int last = total; last >= 2; --last) {
    if (total % last != 0) continue;
    for (std::vector<int>& factors : factorisations(total / last, count - 1))
      all.emplace_back(std::move(factors)).push_back(last);
  }
  return all;
}

/// Sources that use the mesh modes in reading order. Any other is one of these on a reordered mesh.
std::vector<Distribution> sources_on(int mesh_order, int tensor_order) {
  // Each has a place for its next mesh mode: a tensor mode, then pinned, then replicated.
  std::vector<std::pair<Distribution, int>> partial{
      {Distribution{std::vector<ModeDistribution>(tensor_order)}, 0}};
  for (int mode = 0; mode < mesh_order; ++mode) {
    std::vector<std::pair<Distribution, int>> longer;
    for (const auto& [distribution, first] : partial) {
      for (int place = first; place < tensor_order + 2; ++place) {
        Distribution& next = longer.emplace_back(distribution, place).first;
        if (place < tensor_order) next.modes[place].over.push_back(mode);
        if (place == tensor_order) next.pinned.push_back(mode);
      }
    }
    partial = std::move(longer);
  }
  std::vector<Distribution> sources;
  sources.reserve(partial.size());
  for (auto& entry : partial) sources.push_back(std::move(entry.first));
  return sources;
}

/// The smallest blocks for one side. What a pattern leaves free differs among the three variants.
void deal(ModeDistribution& mode, const Mesh& mesh, Side side, const BlockChange& change,
          int variant) {
  if (mode.over.empty()) return;
  mode.block = side == Side::left ? change.before : change.after;
  // The last lets the free factor undo the other side's.
  const Index other = side == Side::left ? change.after : change.before;
  if (change.free.factor == side) mode.block *= variant < 2 ? 2 + variant : other;
  if (change.free.alignment && (side == Side::left) == (variant == 1)) mode.alignment = 1;
  if (change.free.lengths != side) return;
  mode.dealing = Dealing::lengths;
  for (int rank = 0; rank < mesh.size(mode.over); ++rank)
    mode.lengths.push_back(1 + (rank + variant) % 2);
}

/// With any root that can move moved. The shape is left empty.
Instance instance_of(const Rule& rule, const Mesh& mesh, const Distribution& source,
                     const Match& match, int variant) {
  Instance instance{rule.collective, mesh.sizes(),       Shape(source.order()), source, {},
                    match.to.summed, list_of(match.over)};
  for (int mode = 0; mode < source.order(); ++mode) {
    instance.to.modes.push_back({.over = match.to.list(mode)});
    deal(instance.from.modes[mode], mesh, Side::left, match.blocks[mode], variant);
    deal(instance.to.modes[mode], mesh, Side::right, match.blocks[mode], variant);
  }
  int stride = 1;
  for (int mode = 0; mode < mesh.order(); ++mode) {
    if (!match.to.pins(mode)) continue;
    instance.to.pinned.push_back(mode);
    if (match.to.place[mode] == Arrangement::kRepinned && contains(set_of(source.pinned), mode))
      instance.to.root += stride;
    stride *= mesh.size(mode);
  }
  return instance;
}

/// Calls visit(instance) for the matches of one size, on a shape of one period.
void for_each_instance(const Rule& rule, int processes, int mesh_order, int tensor_order,
                       Index& work, const std::function<void(const Instance&)>& visit) {
  for (const std::vector<int>& sizes : factorisations(processes, mesh_order)) {
    const Mesh mesh(sizes);
    Matcher matcher(rule, mesh, tensor_order, ~TensorModes{0});
    for (const Distribution& source : sources_on(mesh_order, tensor_order)) {
      std::set<std::string> seen;
      matcher.for_each(arrangement_of(source, mesh), work, [&](const Match& match) {
        const bool is_free =
            std::any_of(match.blocks.begin(), match.blocks.begin() + tensor_order,
                        [](const BlockChange& change) { return change.free != Freedoms{}; });
        for (int variant = 0; variant < (is_free ? 3 : 1); ++variant) {
          Instance instance = instance_of(rule, mesh, source, match, variant);
          work -= 100;
          const std::string key = to_string(instance.from) + to_string(instance.to) +
                                  to_string(instance.over) + std::to_string(instance.summed);
          if (!seen.insert(key).second) continue;
          instance.shape = periods_of(instance);
          if (volume(instance.shape) <= kMostElements) visit(instance);
        }
      });
    }
  }
}

/// Calls try_size(processes, mesh order, tensor order) in rising order, until it returns true.
void for_each_size(const std::function<bool(int, int, int)>& try_size) {
  for (int processes = 2; processes <= kMostProcesses; ++processes) {
    for (int mesh_order = 1; (1 << mesh_order) <= processes; ++mesh_order) {
      for (int tensor_order = 0; tensor_order <= kMostTensorModes; ++tensor_order) {
        if (try_size(processes, mesh_order, tensor_order)) return;
      }
    }
  }
}

/// It has blocks, alignments and lengths just if the rule can change them.
bool is_typical(const Instance& instance, const Rule& rule) {
  const auto shows = [&](const auto& test) {
    return std::ranges::any_of(instance.from.modes, test) ||
           std::ranges::any_of(instance.to.modes, test);
  };
  using Mode = const ModeDistribution&;
  return shows([](Mode mode) { return mode.block > 1; }) == rule.changes_block() &&
         shows([](Mode mode) { return mode.alignment > 0; }) == rule.changes_alignment() &&
         shows([](Mode mode) { return !mode.lengths.empty(); }) == rule.changes_lengths();
}

/// The same fault, or another, on the fewest elements.
Counterexample shrink(Instance instance) {
  std::vector<Shape> shapes{Shape{}};
  for (int mode = 0; mode < count_of(instance.shape); ++mode) {
    const Index period = instance.shape[mode];
    std::vector<Shape> longer;
    for (const Shape& shape : shapes) {
      for (Index extent = lengths_in(instance, mode) != nullptr ? period : 1; extent <= period;
           ++extent)
        longer.emplace_back(shape).push_back(extent);
    }
    shapes = std::move(longer);
  }
  std::stable_sort(shapes.begin(), shapes.end(),
                   [](const Shape& a, const Shape& b) { return volume(a) < volume(b); });
  // The full period is known to fail, and comes last.
  constexpr std::size_t kMostTries = 2000;
  if (shapes.size() > kMostTries) shapes.erase(shapes.begin() + kMostTries, shapes.end() - 1);
  for (std::size_t next = 0;; ++next) {
    instance.shape = shapes.at(next);
    if (const auto violation = Simulation(instance).first_violation())
      return {instance, *violation};
  }
}

}  // namespace

CounterexampleSearch find_counterexample(const Rule& rule, Index work) {
  CounterexampleSearch search;
  for_each_size([&](int processes, int mesh_order, int tensor_order) {
    search.processes_cleared = processes - 1;
    for_each_instance(
        rule, processes, mesh_order, tensor_order, work, [&](const Instance& instance) {
          work -= processes * (10 + volume(instance.shape));
          if (!Simulation(instance).first_violation()) return;
          const Counterexample small = shrink(instance);
          if (!search.found || volume(small.instance.shape) < volume(search.found->instance.shape))
            search.found = small;
        });
    return search.found || work <= 0;
  });
  return search;
}

std::optional<Instance> find_example(const Rule& rule) {
  std::optional<Instance> example;
  int best = 0;
  Index work = kWorkForAnExample;
  for_each_size([&](int processes, int mesh_order, int tensor_order) {
    for_each_instance(
        rule, processes, mesh_order, tensor_order, work, [&](const Instance& instance) {
          const bool changes = instance.from != instance.to || instance.summed != 0;
          if (rule.collective == Collective::local ? !changes : instance.over.empty()) return;
          const int rating = 1 + (changes ? 4 : 0) + (is_typical(instance, rule) ? 2 : 0) +
                             (std::popcount(instance.summed) < tensor_order ? 1 : 0);
          if (rating > best) example = instance;
          best = std::max(best, rating);
        });
    // Small meshes are searched for a telling one, larger ones only for any.
    return best == 8 || (example && processes > 8) || work <= 0;
  });
  return example;
}

}  // namespace redist::verifier
