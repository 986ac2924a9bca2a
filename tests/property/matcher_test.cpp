// The matcher against docs/rules.md read literally: try every binding of every name, and keep those
// that satisfy the rule.
#include "rules/matcher.hpp"

#include <bit>
#include <map>
#include <set>

#include "property/generated_rules.hpp"
#include "property/property.hpp"

namespace redist::testing {
namespace {

using namespace detail;
using Binding = std::map<int, ModeList>;
/// The new lists, a summed one being {-1}; the pinned modes; the modes communicated over.
using Result = std::tuple<std::vector<ModeList>, MeshModes, MeshModes>;

class LiteralMatcher {
 public:
  LiteralMatcher(const Rule& rule, const Mesh& mesh, const Distribution& from)
      : rule_(rule), mesh_(mesh), from_(from) {
    for (int subset = 0; subset < 1 << mesh.order(); ++subset) {
      ModeList list = list_of(subset);
      do {
        lists_.push_back(list);
      } while (std::next_permutation(list.begin(), list.end()));
    }
    bind_mode(0);
  }

  std::set<Result> results;

 private:
  /// Calls `then` for every way to give the names lists that share no mesh mode with `taken`.
  void bind(const Names& names, std::size_t next, Binding& binding, MeshModes taken,
            const std::function<void()>& then) const {
    if (next == names.size()) return then();
    if (binding.contains(names[next])) return bind(names, next + 1, binding, taken, then);
    for (const ModeList& list : lists_) {
      if ((set_of(list) & taken) != 0) continue;
      binding[names[next]] = list;
      bind(names, next + 1, binding, taken | set_of(list), then);
    }
    binding.erase(names[next]);
  }

  static ModeList joined(const Names& names, const Binding& binding) {
    ModeList list;
    for (const int name : names) {
      if (binding.contains(name))
        list.insert(list.end(), binding.at(name).begin(), binding.at(name).end());
    }
    return list;
  }

  bool is_tied(int name) const {
    NameSet tied = name_set(rule_.pinned.from.names);
    for (const Equation& equation : rule_.same_set)
      tied |= name_set(equation.left) | name_set(equation.right);
    return contains(tied, name);
  }

  void bind_mode(int mode) {
    if (mode == from_.order()) return bind_pinned();
    for (const Pattern& pattern : rule_.modes) {
      Binding binding;
      bind(pattern.from.names, 0, binding, ~set_of(from_.modes[mode].over), [&] {
        if (joined(pattern.from.names, binding) != from_.modes[mode].over) return;
        Binding both = binding;
        bind(pattern.to.names, 0, both, 0, [&] {
          for (const auto& [name, list] : both) {
            if (!binding.contains(name) && !is_tied(name) &&
                (set_of(list) & ~from_.replicated(mesh_)) != 0)
              return;
          }
          for (const Equation& equation : rule_.same_size) {
            if (size(equation.left, both) != size(equation.right, both)) return;
          }
          bindings_.push_back(both);
          to_.push_back(pattern.sums ? ModeList{-1} : joined(pattern.to.names, both));
          bind_mode(mode + 1);
          bindings_.pop_back();
          to_.pop_back();
        });
      });
    }
  }

  int size(const Names& names, const Binding& binding) const {
    int product = 1;
    for (const int mode : joined(names, binding)) product *= mesh_.size(mode);
    return product;
  }

  void bind_pinned() {
    Binding unions;
    for (int name = 0; name < count_of(rule_.names); ++name) {
      MeshModes modes = 0;
      for (const Binding& binding : bindings_) modes |= set_of(joined({name}, binding));
      if (contains(rule_.mode_names(), name)) unions[name] = list_of(modes);
    }
    bind(rule_.pinned.from.names, 0, unions, 0, [&] {
      ModeList before = joined(rule_.pinned.from.names, unions);
      if (!std::is_permutation(before.begin(), before.end(), from_.pinned.begin(),
                               from_.pinned.end()))
        return;
      Binding all = unions;
      bind(rule_.pinned.to.names, 0, all, 0, [&] {
        for (const auto& [name, list] : all) {
          if (!unions.contains(name) && !is_tied(name) &&
              (set_of(list) & ~from_.replicated(mesh_)) != 0)
            return;
        }
        record(all);
      });
    });
  }

  void record(const Binding& unions) {
    for (const Equation& equation : rule_.same_set) {
      if (set_of(joined(equation.left, unions)) != set_of(joined(equation.right, unions))) return;
    }
    ModeList used = joined(rule_.pinned.to.names, unions);
    for (const ModeList& list : to_)
      std::copy_if(list.begin(), list.end(), std::back_inserter(used),
                   [](int mode) { return mode >= 0; });
    if (std::popcount(set_of(used)) != count_of(used)) return;
    results.emplace(to_, set_of(joined(rule_.pinned.to.names, unions)),
                    set_of(joined(rule_.over, unions)));
  }

  const Rule& rule_;
  const Mesh& mesh_;
  const Distribution& from_;
  std::vector<ModeList> lists_;
  std::vector<Binding> bindings_;
  std::vector<ModeList> to_;
};

RC_GTEST_PROP(Matcher, FindsJustTheMatchesThatTheFormatDefines, ()) {
  const Rule rule = any_rule(shrinking);
  std::vector<int> sizes(shrinking(1, 3));
  for (int& size : sizes) size = shrinking(2, 4);
  const Mesh mesh(sizes);
  const Distribution from =
      any_distribution(shrinking, mesh, Shape(shrinking(0, 2), 1), Forms::elemental);
  RC_LOG() << to_toml(rule) << to_string(from) << " on " << to_string(mesh);

  std::set<Result> found;
  Index work = kUnbounded;
  Matcher(rule, mesh, from.order(), ~TensorModes{0})
      .for_each(arrangement_of(from, mesh), work, [&](const Match& match) {
        std::vector<ModeList> lists(from.order());
        for (int mode = 0; mode < from.order(); ++mode)
          lists[mode] = contains(match.to.summed, mode) ? ModeList{-1} : match.to.list(mode);
        found.emplace(lists,
                      set_of(match.to.list(Arrangement::kPinned)) |
                          set_of(match.to.list(Arrangement::kRepinned)),
                      match.over);
      });
  RC_ASSERT(found == LiteralMatcher(rule, mesh, from).results);
}

}  // namespace
}  // namespace redist::testing
