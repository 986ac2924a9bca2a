// Finds the ways in which one rule applies to a distribution.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "rules/arrangement.hpp"
#include "rules/routes.hpp"

namespace redist::detail {

/// A block size b * before becomes b * after, but for what the pattern leaves free.
struct BlockChange {
  Index before = 1;
  Index after = 1;
  Freedoms free{};

  bool changes_nothing() const { return before == 1 && after == 1 && free == Freedoms{}; }
  bool operator==(const BlockChange&) const = default;
};

struct Match {
  /// Mesh modes that the rule pins anew are kRepinned.
  Arrangement to;
  MeshModes over = 0;
  std::array<BlockChange, kMaxTensorOrder> blocks{};
  /// The bindings: each tensor mode's pattern, and the name of each mesh mode that does not
  /// replicate.
  std::array<std::uint8_t, kMaxTensorOrder> patterns{};
  std::array<std::uint8_t, kMaxMeshOrder> names_before{};
  std::array<std::uint8_t, kMaxMeshOrder> names_after{};
};

class Matcher {
 public:
  using Visitor = std::function<void(const Match&)>;

  /// Only the tensor modes in `summable` may match a sum pattern. `rule` must outlive this.
  Matcher(const Rule& rule, const Mesh& mesh, int tensor_order, TensorModes summable);

  const Rule& rule() const { return *rule_; }

  /// Visits every match, some more than once. Takes a unit from `work` for each partial match
  /// tried, and stops early when that reaches 0.
  void for_each(const Arrangement& from, Index& work, const Visitor& visit);

  /// Visits the matches that give the lists of `to` and pin its pinned modes, far faster. Tensor
  /// modes whose list does not change take part in the simplest way only, unless they are `active`.
  void for_each_reaching(const Arrangement& from, const Arrangement& to, TensorModes active,
                         Index& work, const Visitor& visit);

 private:
  /// Sites are numbered: replicated, then distributed by name, then pinned by name.
  static constexpr int kSites = 1 + 2 * kMaxNames;
  using SiteSet = std::uint64_t;

  /// One way to split a tensor mode's list into names, and the patterns that it fits.
  struct Naming {
    std::array<std::uint8_t, kMaxMeshOrder> names{};
    std::uint32_t carried = 0;  ///< By position.
    std::uint32_t patterns = 0;
    /// Those of them that leave the list as it is when it gains nothing.
    std::uint32_t idle_patterns = 0;
  };
  class Search;

  const std::vector<Naming>& namings(int length);
  void add_namings(int pattern, int length, int part, int filled, Naming naming,
                   std::vector<Naming>& all) const;

  const Rule* rule_;
  std::array<int, kMaxMeshOrder> sizes_{};
  /// By pattern, the names that stand only on its right.
  std::array<NameSet, kMaxPatterns> gaining_{};
  int tensor_order_;
  TensorModes summable_;
  /// For a mesh mode that is not carried: where it may go from each site.
  std::array<SiteSet, kSites> destinations_{};
  NameSet carriable_ = 0;
  NameSet over_;
  std::array<std::optional<std::vector<Naming>>, kMaxMeshOrder + 1> namings_;
  /// The one being built, so a visitor must not use the same matcher.
  Match match_;
};

}  // namespace redist::detail
