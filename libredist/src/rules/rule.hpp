// A rule file, parsed. docs/rules.md gives the format and its meaning.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace redist::detail {

enum class Collective {
  local,
  allgather,
  permutation,
  all_to_all,
  gather_to_one,
  scatter,
  broadcast,
  reduce_scatter,
  allreduce,
  reduce_to_one,
  send,
  /// The one step of a direct plan. No rule can name it.
  exchange,
};

/// Indexed by Collective.
inline constexpr std::array<std::string_view, 12> kCollectiveNames = {
    "local",     "allgather",      "permutation", "all-to-all",    "gather-to-one", "scatter",
    "broadcast", "reduce-scatter", "allreduce",   "reduce-to-one", "send",          "exchange"};

constexpr std::string_view name_of(Collective collective) {
  return kCollectiveNames[static_cast<std::size_t>(collective)];
}

/// What a distribution does with the mesh modes that a collective runs over.
enum class Use { distributed, pinned, replicated };

/// Table A.1 in terms of distributions: one source means pinned, and equal targets replicated.
constexpr Use source_use(Collective collective) {
  const bool one_source = collective == Collective::scatter ||
                          collective == Collective::broadcast || collective == Collective::send;
  return one_source ? Use::pinned : Use::distributed;
}

constexpr Use target_use(Collective collective) {
  switch (collective) {
    case Collective::gather_to_one:
    case Collective::reduce_to_one:
    case Collective::send:
      return Use::pinned;
    case Collective::allgather:
    case Collective::broadcast:
    case Collective::allreduce:
      return Use::replicated;
    default:
      return Use::distributed;
  }
}

constexpr bool is_reduction(Collective collective) {
  return collective == Collective::reduce_scatter || collective == Collective::allreduce ||
         collective == Collective::reduce_to_one;
}

/// No process has more than one partner.
constexpr bool is_pairwise(Collective collective) {
  return collective == Collective::permutation || collective == Collective::send;
}

inline constexpr int kMaxNames = 16;
inline constexpr int kMaxNamesASide = 6;
inline constexpr int kMaxPatterns = 8;

/// Names are indices into Rule::names; bit n of a NameSet stands for name n.
using Names = std::vector<int>;
using NameSet = std::uint32_t;

inline NameSet name_set(const Names& names) {
  NameSet set = 0;
  for (const int name : names) set |= NameSet{1} << name;
  return set;
}

struct PatternSide {
  Names names{};
  /// The block size is the mode's own b times the sizes of these.
  Names block_factors{};
};

enum class Side : std::uint8_t { neither, left, right };

/// What a pattern leaves free, of the way in which its tensor mode is dealt.
struct Freedoms {
  /// The side whose block size has one more factor, which is any whole number.
  Side factor = Side::neither;
  /// The side that has explicit lengths. The other then has no names.
  Side lengths = Side::neither;
  /// The two alignments need not agree.
  bool alignment = false;

  bool operator==(const Freedoms&) const = default;
};

struct Pattern {
  PatternSide from{};
  PatternSide to{};
  bool sums = false;
  Freedoms free{};

  const PatternSide& side(Side which) const { return which == Side::left ? from : to; }
  bool changes_block() const {
    return from.block_factors != to.block_factors || free.factor != Side::neither;
  }
};

struct Equation {
  Names left;
  Names right;
};

struct Rule {
  std::string name;
  std::string summary;
  Collective collective = Collective::local;
  std::vector<std::string> names;
  std::vector<Pattern> modes;
  Pattern pinned;
  Names over;
  std::vector<Equation> same_set;
  std::vector<Equation> same_size;
  /// Embedded in the library, as against read from a user's directory.
  bool shipped = false;
  /// Its file has a stamp that is still current.
  bool proved = false;

  /// The names that occur in `modes`.
  NameSet mode_names() const;
  // Whether any pattern does so.
  bool changes_block() const;
  bool changes_alignment() const;
  bool changes_lengths() const;
};

/// "D X", or "()" for none.
std::string spell(const Rule& rule, const Names& names);
/// "X D :b -> D :b*X"
std::string spell(const Rule& rule, const Pattern& pattern);
/// The rule as a rule file, without its summary.
std::string to_toml(const Rule& rule);

}  // namespace redist::detail
