#include "verifier/simulator.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <set>

namespace redist::verifier {
namespace {

using detail::Collective;
using detail::contains;
using detail::count_of;

/// The rank of a process within a list of mesh modes, and the number of ranks.
std::pair<Index, Index> place(const std::vector<int>& process, const std::vector<int>& mesh,
                              const detail::ModeList& modes) {
  Index rank = 0;
  Index ranks = 1;
  for (const int mode : modes) {
    rank += ranks * process[mode];
    ranks *= mesh[mode];
  }
  return {rank, ranks};
}

/// Mode 0 fastest.
std::vector<Shape> elements_of(const IndexSets& sets) {
  std::vector<Shape> elements{Shape{}};
  for (const std::vector<Index>& indices : sets) {
    std::vector<Shape> longer;
    for (const Index index : indices) {
      for (const Shape& element : elements) longer.emplace_back(element).push_back(index);
    }
    elements = std::move(longer);
  }
  return elements;
}

bool has(const IndexSets& sets, const Shape& element) {
  for (std::size_t mode = 0; mode < sets.size(); ++mode) {
    if (!std::binary_search(sets[mode].begin(), sets[mode].end(), element[mode])) return false;
  }
  return true;
}

bool is_one_of(Collective collective, std::initializer_list<Collective> some) {
  return std::find(some.begin(), some.end(), collective) != some.end();
}

}  // namespace

/// Table A.1 and Figure 2.6, for one group.
class Simulation::GroupCheck {
 public:
  GroupCheck(const Simulation& simulation, int group)
      : s_(simulation), collective_(simulation.instance().collective) {
    for (int rank = 0; rank < s_.processes(); ++rank) {
      if (s_.group(rank) != group) continue;
      peers_.push_back(rank);
      if (s_.before(rank)) sources_.push_back(rank);
      if (s_.after(rank)) targets_.push_back(rank);
    }
    const Shape periods = periods_of(s_.instance());
    for (std::size_t mode = 0; mode < periods.size(); ++mode) {
      roomy_ = roomy_ && s_.instance().shape[mode] >= periods[mode];
      if (const auto* lengths = lengths_in(s_.instance(), static_cast<int>(mode))) {
        roomy_ = roomy_ && std::count(lengths->begin(), lengths->end(), 0) == 0;
      } else {
        divided_ = divided_ && s_.instance().shape[mode] % periods[mode] == 0;
      }
    }
  }

  /// Whether the targets get what they need.
  std::optional<Violation> delivery() {
    for (const int target : targets_) check_arrivals(target);
    return found_;
  }

  /// Whether they get it in the collective's pattern.
  std::optional<Violation> pattern() {
    if (targets_.empty() || collective_ == Collective::local) return std::nullopt;
    check_count(
        "source", sources_,
        is_one_of(collective_, {Collective::scatter, Collective::broadcast, Collective::send}));
    check_count("target", targets_,
                is_one_of(collective_, {Collective::gather_to_one, Collective::reduce_to_one,
                                        Collective::send}));
    for (const int source : sources_) check_departures(source);
    if (!found_ && collective_ != Collective::permutation) check_pieces();
    return found_;
  }

 private:
  std::string name(int rank) const {
    return fmt::format("process ({})", fmt::join(s_.coordinates(rank), ","));
  }
  static std::string name(const Shape& element) {
    return fmt::format("element ({})", fmt::join(element, ","));
  }
  std::string collective() const { return fmt::format("the {}", name_of(collective_)); }

  /// Keeps the first.
  void report(std::string condition, std::string requirement, std::string what, int rank,
              const Shape& element) {
    if (!found_)
      found_ = {std::move(condition), std::move(requirement), std::move(what), s_.coordinates(rank),
                element};
  }

  /// Some element that a process holds or needs, to show with a fault that concerns no single one.
  Shape any_element(int rank) const {
    for (const auto* tile : {&s_.after(rank), &s_.before(rank)}) {
      const std::vector<Shape> elements = *tile ? elements_of(**tile) : std::vector<Shape>{};
      if (!elements.empty()) return elements.front();
    }
    return Shape(s_.instance().shape.size());
  }

  void check_arrivals(int target) {
    // The sources of the terms of each element of the result.
    std::map<Shape, std::set<int>> adders;
    std::set<int> contributors;
    for (const Shape& element : elements_of(s_.after(target).value())) {
      std::vector<int> holders;
      std::copy_if(sources_.begin(), sources_.end(), std::back_inserter(holders),
                   [&](int source) { return has(s_.before(source).value(), element); });
      if (holders.empty()) {
        return report("coverage", "a target must get every element from its own group",
                      fmt::format("{} needs {}, which no process of its group holds", name(target),
                                  name(element)),
                      target, element);
      }
      if (holders.size() > 1) {
        return report("once", "a target must get every element exactly once",
                      fmt::format("{} gets {} from both {} and {}", name(target), name(element),
                                  name(holders[0]), name(holders[1])),
                      target, element);
      }
      contributors.insert(holders[0]);
      if (collective_ == Collective::permutation && contributors.size() > 1) {
        return report("contributors", "in a permutation, a target has one contributor",
                      fmt::format("{} needs {} from a second one, {}", name(target), name(element),
                                  name(holders[0])),
                      target, element);
      }
      Shape first_term = element;
      for (int mode = 0; mode < count_of(element); ++mode)
        first_term[mode] *= contains(s_.instance().summed, mode) ? 0 : 1;
      adders[first_term].insert(holders[0]);
    }
    for (const auto& [element, sources] : adders) check_terms(target, element, count_of(sources));
  }

  void check_terms(int target, const Shape& element, int adders) {
    if (!is_one_of(collective_, {Collective::reduce_scatter, Collective::allreduce,
                                 Collective::reduce_to_one})) {
      if (adders == 1) return;
      report("terms", collective() + " adds nothing up",
             fmt::format("{} needs the sum with {} from {} processes", name(target), name(element),
                         adders),
             target, element);
    } else if (roomy_ && adders != count_of(peers_)) {
      report("terms", collective() + " adds a term from every peer",
             fmt::format("only {} of {} peers contribute to {} on {}", adders, peers_.size(),
                         name(element), name(target)),
             target, element);
    }
  }

  void check_count(const std::string& role, const std::vector<int>& ranks, bool just_one) {
    if (just_one && ranks.size() > 1) {
      report(role + "s", fmt::format("{} has one {}", collective(), role),
             fmt::format("{} and {} are both {}s", name(ranks[0]), name(ranks[1]), role), ranks[1],
             any_element(ranks[1]));
    }
    for (const int peer : peers_) {
      if (std::count(ranks.begin(), ranks.end(), peer) > 0 || (just_one && !ranks.empty()))
        continue;
      report(role + "s",
             just_one ? fmt::format("{} has one {}", collective(), role)
                      : fmt::format("in {}, every peer is a {}", collective(), role),
             fmt::format("{} has no {} tile", name(peer), role), peer, any_element(peer));
    }
  }

  void check_departures(int source) {
    const bool deals = is_one_of(
        collective_, {Collective::all_to_all, Collective::scatter, Collective::reduce_scatter});
    const bool permutes = collective_ == Collective::permutation;
    std::set<int> partners;
    for (const Shape& element : elements_of(s_.before(source).value())) {
      std::vector<int> takers;
      for (const int target : targets_) {
        if (has(s_.after(target).value(), element)) {
          takers.push_back(target);
        } else if (!deals && !permutes) {
          return report(
              "whole",
              fmt::format("in {}, a source sends every target all that it holds", collective()),
              fmt::format("{} holds {}, which {} does not need", name(source), name(element),
                          name(target)),
              source, element);
        }
      }
      if (deals && takers.size() > 1) {
        return report(
            "distinct", fmt::format("in {}, targets get distinct pieces", collective()),
            fmt::format("{} and {} both need {}", name(takers[0]), name(takers[1]), name(element)),
            takers[1], element);
      }
      partners.insert(takers.begin(), takers.end());
      if (permutes && (takers.empty() || partners.size() > 1)) {
        return report("contributors",
                      "in a permutation, a source sends its whole tile to one target",
                      fmt::format("{} holds {}, which goes to {}", name(source), name(element),
                                  takers.empty() ? "no target" : "a second target"),
                      source, element);
      }
    }
  }

  void check_pieces() {
    const IndexSets first = s_.piece(sources_[0], targets_[0]);
    Shape shortest;
    for (const auto& indices : first) shortest.push_back(count_of(indices));
    Shape longest = shortest;
    for (const int target : targets_) {
      for (const int source : sources_) {
        const IndexSets piece = s_.piece(source, target);
        if (roomy_ && elements_of(piece).empty()) {
          return report(
              "contributors",
              fmt::format("in {}, every source contributes to every target", collective()),
              fmt::format("{} needs nothing from {}, at any size", name(target), name(source)),
              target, any_element(target));
        }
        for (int mode = 0; mode < count_of(piece); ++mode) {
          if (lengths_in(s_.instance(), mode) != nullptr) continue;
          shortest[mode] = std::min<Index>(shortest[mode], count_of(piece[mode]));
          longest[mode] = std::max<Index>(longest[mode], count_of(piece[mode]));
          const Index block =
              std::max(s_.instance().from.modes[mode].block, s_.instance().to.modes[mode].block);
          if (longest[mode] - shortest[mode] <= (divided_ ? 0 : block)) continue;
          unbalanced_ = {target, mode};
        }
      }
    }
    if (!unbalanced_) return;
    const auto [target, mode] = *unbalanced_;
    report("balance",
           "pieces differ by at most one block in each mode, and are equal where the mesh divides "
           "the extents",
           fmt::format("in mode {}, the pieces in the group of {} have from {} to {} indices", mode,
                       name(target), shortest[mode], longest[mode]),
           target, any_element(target));
  }

  const Simulation& s_;
  Collective collective_;
  std::vector<int> peers_;
  std::vector<int> sources_;
  std::vector<int> targets_;
  bool roomy_ = true;
  bool divided_ = true;
  std::optional<std::pair<int, int>> unbalanced_;
  std::optional<Violation> found_;
};

Simulation::Simulation(Instance instance) : instance_(std::move(instance)) {
  const int count =
      std::accumulate(instance_.mesh.begin(), instance_.mesh.end(), 1, std::multiplies<>());
  std::map<std::vector<int>, int> groups;
  for (int rank = 0; rank < count; ++rank) {
    std::vector<int> outside = coordinates(rank);
    for (const int mode : instance_.over) outside[mode] = 0;
    group_.push_back(groups.try_emplace(outside, count_of(groups)).first->second);
    before_.push_back(tile(instance_.from, rank));
    after_.push_back(tile(instance_.to, rank));
  }
}

std::vector<int> Simulation::coordinates(int rank) const {
  std::vector<int> process;
  for (const int size : instance_.mesh) {
    process.push_back(rank % size);
    rank /= size;
  }
  return process;
}

std::optional<IndexSets> Simulation::tile(const detail::Distribution& distribution,
                                          int rank) const {
  const std::vector<int> process = coordinates(rank);
  if (place(process, instance_.mesh, distribution.pinned).first != distribution.root)
    return std::nullopt;
  IndexSets sets(instance_.shape.size());
  for (std::size_t mode = 0; mode < sets.size(); ++mode) {
    const detail::ModeDistribution& dealt = distribution.modes[mode];
    const auto [u, v] = place(process, instance_.mesh, dealt.over);
    std::vector<Index> runs;
    for (int run = 0; run < count_of(dealt.lengths); ++run)
      runs.insert(runs.end(), dealt.lengths[run], run);
    for (Index h = 0; h < instance_.shape[mode]; ++h) {
      if ((runs.empty() ? h / dealt.block + dealt.alignment : runs.at(h)) % v == u)
        sets[mode].push_back(h);
    }
  }
  return sets;
}

IndexSets Simulation::piece(int source, int target) const {
  const IndexSets& held = before(source).value();
  const IndexSets& needed = after(target).value();
  IndexSets common(held.size());
  for (std::size_t mode = 0; mode < held.size(); ++mode) {
    std::set_intersection(held[mode].begin(), held[mode].end(), needed[mode].begin(),
                          needed[mode].end(), std::back_inserter(common[mode]));
  }
  return common;
}

const Shape* lengths_in(const Instance& instance, int mode) {
  for (const detail::Distribution* side : {&instance.from, &instance.to}) {
    if (side->modes[mode].dealing == detail::Dealing::lengths) return &side->modes[mode].lengths;
  }
  return nullptr;
}

Shape periods_of(const Instance& instance) {
  Shape periods(instance.from.modes.size(), 1);
  const std::vector<int> origin(instance.mesh.size());
  for (const detail::Distribution* side : {&instance.from, &instance.to}) {
    for (std::size_t mode = 0; mode < periods.size(); ++mode) {
      const Index ranks = place(origin, instance.mesh, side->modes[mode].over).second;
      if (ranks > 1) periods[mode] = std::lcm(periods[mode], ranks * side->modes[mode].block);
    }
  }
  for (int mode = 0; mode < count_of(periods); ++mode) {
    if (const Shape* lengths = lengths_in(instance, mode))
      periods[mode] = std::accumulate(lengths->begin(), lengths->end(), Index{0});
  }
  return periods;
}

std::optional<Violation> Simulation::first_violation() const {
  const int groups = *std::max_element(group_.begin(), group_.end()) + 1;
  for (const auto check : {&GroupCheck::delivery, &GroupCheck::pattern}) {
    for (int group = 0; group < groups; ++group) {
      if (auto violation = (GroupCheck(*this, group).*check)()) return violation;
    }
  }
  return std::nullopt;
}

}  // namespace redist::verifier
