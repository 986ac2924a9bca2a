#include "verifier/plans/bindings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace redist::verifier {
namespace {

using namespace detail;
using Cause = std::optional<std::string>;

ModeList concatenated(const Names& names, const Bindings& bindings) {
  ModeList list;
  for (const int name : names) {
    if (const auto bound = bindings.find(name); bound != bindings.end())
      list.insert(list.end(), bound->second.begin(), bound->second.end());
  }
  return list;
}

ModeList rising(ModeList list) {
  std::sort(list.begin(), list.end());
  return list;
}

/// Whether one number of elements is the alignment of both, whatever n is.
bool alignments_agree(const ModeHolding& a, const ModeHolding& b) {
  if ((a.block.growth == 0) != (b.block.growth == 0)) {
    const ModeHolding& growing = a.block.growth != 0 ? a : b;
    const ModeHolding& fixed = a.block.growth != 0 ? b : a;
    return fixed.alignment == 0 &&
           growing.block.growth * growing.alignment % (fixed.block.fixed * fixed.ranks) == 0;
  }
  const Wide divisor = common_divisor(a.block.at(1) * a.ranks, b.block.at(1) * b.ranks);
  return (a.block.at(1) * a.alignment - b.block.at(1) * b.alignment) % divisor == 0;
}

class InstanceCheck {
 public:
  InstanceCheck(const ClaimedStep& step, const RuleUse& use, TensorModes& divided)
      : step_(step), use_(use), rule_(use.rule), divided_(divided), unions_(use.pinned) {
    for (int name = 0; name < count_of(rule_.names); ++name) {
      if (contains(rule_.mode_names(), name)) unions_[name] = {};
    }
    for (const BoundMode& mode : use.modes) {
      for (const auto& [name, list] : mode.names)
        unions_[name].insert(unions_[name].end(), list.begin(), list.end());
    }
    tied_ = name_set(rule_.pinned.from.names);
    for (const Equation& equation : rule_.same_set)
      tied_ |= name_set(equation.left) | name_set(equation.right);
  }

  Cause run() {
    for (int mode = 0; mode < count_of(use_.modes); ++mode) {
      if (const Cause cause = step_.from.modes()[mode] ? check_mode(mode) : Cause())
        return fmt::format("in tensor mode {}, {}", mode, *cause);
    }
    if (Cause cause = check_pinned()) return cause;
    for (const Equation& equation : rule_.same_set) {
      if (united(equation.left) != united(equation.right)) {
        return fmt::format("set({}) is not set({})", spell(rule_, equation.left),
                           spell(rule_, equation.right));
      }
    }
    if (united(rule_.over) != over())
      return "it must communicate over " + to_string(list_of(united(rule_.over)));
    if (step_.collective != name_of(rule_.collective) &&
        (step_.collective != name_of(Collective::local) || over() != 0))
      return fmt::format("its collective must be {}", name_of(rule_.collective));
    return std::nullopt;
  }

 private:
  MeshModes united(const Names& names) const { return set_of(concatenated(names, unions_)); }

  MeshModes over() const {
    ModeList modes = step_.over;
    std::erase_if(modes, [&](int mode) { return step_.from.mesh()[mode] == 1; });
    return set_of(modes);
  }

  Wide size(const Names& names, const Bindings& bindings) const {
    Wide product = 1;
    // Bindings that use a mesh mode twice fail elsewhere, and must not overflow here.
    for (const int mode : concatenated(names, bindings))
      product = std::min<Wide>(product * step_.from.mesh()[mode], kUnbounded);
    return product;
  }

  Cause check_new_names(const Names& names, NameSet known, const Bindings& bindings) const {
    MeshModes used = 0;
    for (const auto& mode : step_.from.modes()) used |= mode ? set_of(mode->list) : 0;
    for (const int name : names) {
      for (const int mode : concatenated({name}, bindings)) {
        if (!contains(tied_ | known, name) &&
            (contains(used, mode) || step_.from.root()[mode] >= 0))
          return fmt::format("{} takes mesh mode {}, which did not replicate", rule_.names[name],
                             mode);
      }
    }
    return std::nullopt;
  }

  Cause check_mode(int number) {
    const BoundMode& bound = use_.modes[number];
    const Pattern& pattern = rule_.modes[bound.pattern];
    const ModeHolding& from = step_.from.modes()[number].value();
    const ModeHolding to = step_.to.modes()[number].value_or(ModeHolding{});
    if (pattern.sums == step_.to.modes()[number].has_value() ||
        concatenated(pattern.from.names, bound.names) != from.list ||
        concatenated(pattern.to.names, bound.names) != to.list)
      return fmt::format("the bindings do not make {} of it", spell(rule_, pattern));
    if (Cause cause = check_new_names(pattern.to.names, name_set(pattern.from.names), bound.names))
      return cause;
    for (const Equation& equation : rule_.same_size) {
      if (size(equation.left, bound.names) != size(equation.right, bound.names)) {
        return fmt::format("size({}) is not size({})", spell(rule_, equation.left),
                           spell(rule_, equation.right));
      }
    }
    if (!from.starts.empty() && from.starts == to.starts && from.list == to.list &&
        (set_of(from.list) & over()) == 0)
      return std::nullopt;
    for (const auto& [side, mode] : {std::pair{Side::left, &from}, {Side::right, &to}}) {
      if (mode->ranks > 1 && mode->starts.empty() == (pattern.free.lengths == side))
        return fmt::format("its explicit lengths are not as in {}", spell(rule_, pattern));
    }
    // A mode that is not distributed has every block size and alignment.
    if (from.ranks == 1 || to.ranks == 1) return std::nullopt;
    if (!blocks_agree(bound, from, to))
      return fmt::format("its block sizes are not as in {}", spell(rule_, pattern));
    if (!pattern.free.alignment && !alignments_agree(from, to)) return "its alignment changes";
    if ((from.block.growth != 0 || to.block.growth != 0) &&
        (from.block != to.block || size(pattern.from.block_factors, bound.names) > 1))
      divided_ |= tensor_mode(number);
    return std::nullopt;
  }

  bool blocks_agree(const BoundMode& bound, const ModeHolding& from, const ModeHolding& to) const {
    const Pattern& pattern = rule_.modes[bound.pattern];
    if (!pattern.changes_block()) return from.block == to.block;
    const auto fits = [&](Side side, const Linear& block) {
      const Linear k = pattern.free.factor == side ? bound.k : Linear{1};
      const Wide factor = size(pattern.side(side).block_factors, bound.names);
      const Linear product = k.growth == 0 ? bound.b * k.fixed : k * bound.b.fixed;
      return (k.growth == 0 || bound.b.growth == 0) && block.fixed % factor == 0 &&
             block.growth % factor == 0 &&
             product == Linear{block.fixed / factor, block.growth / factor};
    };
    return fits(Side::left, from.block) && fits(Side::right, to.block);
  }

  Cause check_pinned() const {
    for (const auto& [side, holding] :
         {std::pair{Side::left, &step_.from}, {Side::right, &step_.to}}) {
      const Names& names = rule_.pinned.side(side).names;
      ModeList pinned;
      for (int mode = 0; mode < count_of(holding->root()); ++mode) {
        if (holding->root()[mode] >= 0) pinned.push_back(mode);
      }
      const auto is_its_union = [&](int name) {
        return set_of(concatenated({name}, use_.pinned)) == united({name});
      };
      if (rising(concatenated(names, use_.pinned)) != pinned ||
          !std::ranges::all_of(names, is_its_union))
        return fmt::format("the bindings do not make {} of the pinned mesh modes",
                           spell(rule_, rule_.pinned));
    }
    for (const int name : rule_.pinned.from.names) {
      if (!contains(name_set(rule_.pinned.to.names), name)) continue;
      for (const int mode : concatenated({name}, use_.pinned)) {
        if (step_.from.root()[mode] != step_.to.root()[mode])
          return fmt::format("the root of mesh mode {} changes", mode);
      }
    }
    return check_new_names(rule_.pinned.to.names, rule_.mode_names(), use_.pinned);
  }

  const ClaimedStep& step_;
  const RuleUse& use_;
  const Rule& rule_;
  TensorModes& divided_;
  /// A name from `modes` over all tensor modes; any other as 'pinned' binds it.
  Bindings unions_;
  NameSet tied_ = 0;
};

}  // namespace

std::optional<std::string> mismatch(const ClaimedStep& step, const RuleUse& use,
                                    TensorModes& divided) {
  return InstanceCheck(step, use, divided).run();
}

}  // namespace redist::verifier
