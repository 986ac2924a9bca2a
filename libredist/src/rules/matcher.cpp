#include "rules/matcher.hpp"

#include <algorithm>
#include <bit>
#include <map>

namespace redist::detail {
namespace {

constexpr int kReplicatedSite = 0;
constexpr int distributed_site(int name) { return 1 + name; }
constexpr int pinned_site(int name) { return 1 + kMaxNames + name; }
constexpr std::uint64_t kDistributedSites = ((std::uint64_t{1} << kMaxNames) - 1) << 1;
constexpr std::uint64_t kPinnedSites = kDistributedSites << kMaxNames;

int number_of(const Site& site) {
  if (site.use == Use::replicated) return kReplicatedSite;
  return site.use == Use::pinned ? pinned_site(site.name) : distributed_site(site.name);
}

constexpr int name_at(int site) { return (site - 1) % kMaxNames; }

bool site_is_in(int site, NameSet names) {
  return site != kReplicatedSite && contains(names, name_at(site));
}

}  // namespace

/// A depth-first search in three phases: name the source's mesh modes, build each tensor mode's
/// new list, and pin or replicate the mesh modes that are left.
class Matcher::Search {
 public:
  Search(Matcher& matcher, const Arrangement& from, const Arrangement* goal, TensorModes active,
         Index& work, const Visitor& visit)
      : matcher_(matcher),
        rule_(matcher.rule()),
        from_(from),
        goal_(goal),
        active_(active),
        work_(work),
        visit_(visit),
        match_(matcher.match_) {
    match_.to = from;
    std::fill_n(match_.blocks.begin(), matcher.tensor_order_, BlockChange{});
    std::fill_n(lists_.begin(), matcher.tensor_order_, List{});
    for (int mode = 0; mode < kMaxMeshOrder; ++mode) {
      if (from.distributes(mode)) lists_[from.place[mode]].set(from.position[mode], mode);
      if (from.pins(mode)) pinned_ |= mesh_mode(mode);
      if (from.place[mode] == Arrangement::kReplicated) replicated_ |= mesh_mode(mode);
    }
  }

  void run() {
    if (goal_ != nullptr && !goal_is_plausible()) return;
    name_mode(0, replicated_ | pinned_);
  }

 private:
  struct List {
    std::array<std::uint8_t, kMaxMeshOrder> modes;
    int length;

    void set(int position, int mode) {
      modes[position] = static_cast<std::uint8_t>(mode);
      length = std::max(length, position + 1);
    }
  };

  /// One tensor mode's new list, part built.
  struct NewList {
    int mode;
    const Pattern* pattern;
    NameSet gaining;
    bool may_idle;
    std::array<int, kMaxNames> sizes;
  };

  bool spend() { return work_ > 0 && --work_ > 0; }

  SiteSet sites_towards_goal(int mode) const {
    if (goal_ == nullptr) return ~SiteSet{0};
    if (goal_->distributes(mode)) return kDistributedSites;
    return goal_->pins(mode) ? kPinnedSites : SiteSet{1} << kReplicatedSite;
  }

  bool can_leave(int mode, int site) const {
    return (matcher_.destinations_[site] & sites_towards_goal(mode)) != 0;
  }

  bool goal_is_plausible() const {
    for (MeshModes rest = replicated_; rest != 0; rest &= rest - 1) {
      if (!can_leave(std::countr_zero(rest), kReplicatedSite)) return false;
    }
    return (from_.summed & ~goal_->summed) == 0;
  }

  bool unchanged_at_goal(int mode) const {
    for (int mesh = 0; mesh < kMaxMeshOrder; ++mesh) {
      if (from_.place[mesh] != mode && goal_->place[mesh] != mode) continue;
      if (from_.place[mesh] != goal_->place[mesh]) return false;
      if (from_.position[mesh] != goal_->position[mesh]) return false;
    }
    return !contains(goal_->summed, mode);
  }

  bool may_use(int mode, const Pattern& pattern) const {
    if (goal_ != nullptr) return pattern.sums == contains(goal_->summed, mode);
    return !pattern.sums || contains(matcher_.summable_, mode);
  }

  // In all three phases, `loose` holds the mesh modes that are not carried and have no new place.

  void name_mode(int mode, MeshModes loose) {
    while (mode < matcher_.tensor_order_ && contains(from_.summed, mode)) ++mode;
    if (mode == matcher_.tensor_order_) return name_pinned(pinned_, loose);
    const List& list = lists_[mode];
    const bool simplest_only =
        goal_ != nullptr && !contains(active_, mode) && unchanged_at_goal(mode);
    for (const Naming& naming : matcher_.namings(list.length)) {
      if (!spend()) return;
      MeshModes lost = 0;
      if (!name_list(mode, naming, lost)) continue;
      naming_[mode] = &naming;
      name_mode(mode + 1, loose | lost);
      if (simplest_only) return;
    }
  }

  bool name_list(int mode, const Naming& naming, MeshModes& lost) {
    bool usable = false;
    for (int pattern = 0; pattern < count_of(rule_.modes); ++pattern) {
      usable |= contains(naming.patterns, pattern) && may_use(mode, rule_.modes[pattern]);
    }
    for (int position = 0; usable && position < lists_[mode].length; ++position) {
      const int mesh = lists_[mode].modes[position];
      site_[mesh] = distributed_site(naming.names[position]);
      match_.names_before[mesh] = naming.names[position];
      if (contains(naming.carried, position)) {
        usable = goal_ == nullptr || goal_->place[mesh] == mode;
      } else {
        usable = can_leave(mesh, site_[mesh]);
        lost |= mesh_mode(mesh);
      }
    }
    return usable;
  }

  void name_pinned(MeshModes unnamed, MeshModes loose) {
    if (unnamed == 0) return build_mode(0, loose, 0);
    const int mesh = std::countr_zero(unnamed);
    for (const int name : rule_.pinned.from.names) {
      site_[mesh] = pinned_site(name);
      match_.names_before[mesh] = static_cast<std::uint8_t>(name);
      if (spend() && can_leave(mesh, site_[mesh])) name_pinned(unnamed & (unnamed - 1), loose);
    }
  }

  void build_mode(int mode, MeshModes loose, MeshModes over) {
    while (mode < matcher_.tensor_order_ && contains(from_.summed, mode)) ++mode;
    if (mode == matcher_.tensor_order_) return place_rest(loose, over);
    const Naming& naming = *naming_[mode];
    // Several patterns may leave an undistributed or untouched mode as it is; one is enough.
    bool may_idle = true;
    for (int index = 0; index < count_of(rule_.modes); ++index) {
      const Pattern& pattern = rule_.modes[index];
      if (!contains(naming.patterns, index) || !may_use(mode, pattern)) continue;
      const bool idle = contains(naming.idle_patterns, index);
      NewList built{mode, &pattern, matcher_.gaining_[index], may_idle || !idle, {}};
      if (!built.may_idle && (built.gaining == 0 || loose == 0)) continue;
      built.sizes.fill(1);
      for (int position = 0; position < lists_[mode].length; ++position) {
        built.sizes[naming.names[position]] *= matcher_.sizes_[lists_[mode].modes[position]];
      }
      if (idle && sizes_agree(built, 0)) may_idle = false;
      if (pattern.sums) match_.to.summed |= tensor_mode(mode);
      extend(built, 0, 0, loose, over);
      match_.to.summed &= ~tensor_mode(mode);
    }
  }

  static Index size_of(const NewList& built, const Names& names) {
    Index size = 1;
    for (const int name : names) size *= built.sizes[name];
    return size;
  }

  /// Whether the size() conditions can still hold, if only the names in `growing` grow.
  bool sizes_agree(const NewList& built, NameSet growing) const {
    return std::all_of(rule_.same_size.begin(), rule_.same_size.end(), [&](const Equation& sides) {
      const Index left = size_of(built, sides.left);
      const Index right = size_of(built, sides.right);
      return ((name_set(sides.left) & growing) != 0 || left % right == 0) &&
             ((name_set(sides.right) & growing) != 0 || right % left == 0);
    });
  }

  /// Goes on with the `part`-th name on the right, `length` mesh modes being in the list so far.
  void extend(NewList& built, int part, int length, MeshModes loose, MeshModes over) {
    if (!spend()) return;
    const Names& names = built.pattern->to.names;
    for (; part < count_of(names) && !contains(built.gaining, names[part]); ++part) {
      if (!carry(built.mode, names[part], length, over)) return;
    }
    if (part == count_of(names)) return finish_mode(built, length, loose, over);

    extend(built, part + 1, length, loose, over);
    const int name = names[part];
    const int site = distributed_site(name);
    for (MeshModes rest = loose; rest != 0; rest &= rest - 1) {
      const int mesh = std::countr_zero(rest);
      if (!contains(matcher_.destinations_[site_[mesh]], site)) continue;
      if (!put(mesh, built.mode, length, name)) continue;
      const int size = built.sizes[name];
      built.sizes[name] *= matcher_.sizes_[mesh];
      if (sizes_agree(built, built.gaining)) {
        extend(built, part, length + 1, loose & ~mesh_mode(mesh), over | if_over(mesh, site));
      }
      built.sizes[name] = size;
    }
  }

  bool carry(int mode, int name, int& length, MeshModes& over) {
    for (int position = 0; position < lists_[mode].length; ++position) {
      if (naming_[mode]->names[position] != name) continue;
      const int mesh = lists_[mode].modes[position];
      if (!put(mesh, mode, length++, name)) return false;
      over |= if_over(mesh, site_[mesh]);
    }
    return true;
  }

  bool put(int mesh, int mode, int position, int name) {
    match_.names_after[mesh] = static_cast<std::uint8_t>(name);
    match_.to.put(mesh, mode, position);
    return goal_ == nullptr || (goal_->place[mesh] == mode && goal_->position[mesh] == position);
  }

  MeshModes if_over(int mesh, int new_site) const {
    const bool over =
        site_is_in(site_[mesh], matcher_.over_) || site_is_in(new_site, matcher_.over_);
    return over ? mesh_mode(mesh) : 0;
  }

  void finish_mode(const NewList& built, int length, MeshModes loose, MeshModes over) {
    if (!built.may_idle && length == lists_[built.mode].length) return;
    if (!sizes_agree(built, 0)) return;
    if (goal_ != nullptr &&
        std::count(goal_->place.begin(), goal_->place.end(), built.mode) != length) {
      return;
    }
    const Pattern& pattern = *built.pattern;
    BlockChange& change = match_.blocks[built.mode] = {.free = pattern.free};
    if (pattern.changes_block()) {
      change.before = size_of(built, pattern.from.block_factors);
      change.after = size_of(built, pattern.to.block_factors);
    }
    match_.patterns[built.mode] = static_cast<std::uint8_t>(built.pattern - rule_.modes.data());
    build_mode(built.mode + 1, loose, over);
  }

  void place_rest(MeshModes loose, MeshModes over) {
    if (!spend()) return;
    if (loose == 0) {
      match_.over = over;
      return visit_(match_);
    }
    const int mesh = std::countr_zero(loose);
    const SiteSet sites =
        matcher_.destinations_[site_[mesh]] & sites_towards_goal(mesh) & ~kDistributedSites;
    for (SiteSet rest = sites; rest != 0; rest &= rest - 1) {
      const int site = std::countr_zero(rest);
      const int pinned = site == site_[mesh] ? from_.place[mesh] : Arrangement::kRepinned;
      match_.to.put(mesh, site == kReplicatedSite ? Arrangement::kReplicated : pinned);
      match_.names_after[mesh] = static_cast<std::uint8_t>(name_at(site));
      place_rest(loose & (loose - 1), over | if_over(mesh, site));
    }
  }

  Matcher& matcher_;
  const Rule& rule_;
  const Arrangement& from_;
  const Arrangement* goal_;
  TensorModes active_;
  Index& work_;
  const Visitor& visit_;
  Match& match_;
  // A search is made for every rule and state, so these are filled only as far as they are used.
  std::array<List, kMaxTensorOrder> lists_;
  std::array<const Naming*, kMaxTensorOrder> naming_;
  MeshModes pinned_ = 0;
  MeshModes replicated_ = 0;

  /// Each mesh mode's site in the source.
  std::array<int, kMaxMeshOrder> site_{};
};

Matcher::Matcher(const Rule& rule, const Mesh& mesh, int tensor_order, TensorModes summable)
    : rule_(&rule), tensor_order_(tensor_order), summable_(summable), over_(name_set(rule.over)) {
  std::copy(mesh.sizes().begin(), mesh.sizes().end(), sizes_.begin());
  for (int index = 0; index < count_of(rule.modes); ++index)
    gaining_[index] =
        name_set(rule.modes[index].to.names) & ~name_set(rule.modes[index].from.names);
  for (const Route& route : routes_of(rule)) {
    if (route.carried) {
      carriable_ |= NameSet{1} << route.from.name;
    } else {
      destinations_[number_of(route.from)] |= SiteSet{1} << number_of(route.to);
    }
  }
}

void Matcher::for_each(const Arrangement& from, Index& work, const Visitor& visit) {
  Search(*this, from, nullptr, 0, work, visit).run();
}

void Matcher::for_each_reaching(const Arrangement& from, const Arrangement& to, TensorModes active,
                                Index& work, const Visitor& visit) {
  Search(*this, from, &to, active, work, visit).run();
}

void Matcher::add_namings(int pattern, int length, int part, int filled, Naming naming,
                          std::vector<Naming>& all) const {
  const Pattern& sides = rule_->modes[pattern];
  if (filled == length) {
    const NameSet factors = name_set(sides.from.block_factors) ^ name_set(sides.to.block_factors);
    const bool whole =
        length == 0 ||
        (std::popcount(naming.carried) == length && naming.names[0] == naming.names[length - 1] &&
         !contains(factors, naming.names[0]) && sides.free == Freedoms{});
    naming.patterns = 1U << pattern;
    naming.idle_patterns = whole && !sides.sums ? naming.patterns : 0;
    all.push_back(naming);
    return;
  }
  if (part == count_of(sides.from.names)) return;
  add_namings(pattern, length, part + 1, filled, naming, all);
  const int name = sides.from.names[part];
  const bool carried = contains(name_set(sides.to.names), name);
  if (carried ? !contains(carriable_, name) : destinations_[distributed_site(name)] == 0) return;
  naming.names[filled] = static_cast<std::uint8_t>(name);
  if (carried) naming.carried |= 1U << filled;
  add_namings(pattern, length, part, filled + 1, naming, all);
}

const std::vector<Matcher::Naming>& Matcher::namings(int length) {
  std::optional<std::vector<Naming>>& cached = namings_[length];
  if (cached) return *cached;
  std::vector<Naming> all;
  for (int pattern = 0; pattern < count_of(rule_->modes); ++pattern) {
    add_namings(pattern, length, 0, 0, Naming{}, all);
  }
  // Merges equal namings of different patterns, and puts those that disturb least first.
  std::map<std::tuple<int, decltype(Naming::names), std::uint32_t>, Naming> merged;
  for (const Naming& naming : all) {
    int disturbed = 0;
    for (int position = 0; position < length; ++position) {
      disturbed +=
          !contains(naming.carried, position) || contains(over_, naming.names[position]) ? 1 : 0;
    }
    Naming& joint =
        merged.try_emplace({disturbed, naming.names, naming.carried}, naming).first->second;
    joint.patterns |= naming.patterns;
    joint.idle_patterns |= naming.idle_patterns;
  }
  cached.emplace();
  for (const auto& entry : merged) cached->push_back(entry.second);
  return *cached;
}

}  // namespace redist::detail
