// One way to run a product out of core, and what follows from it: buffers, and bytes moved.
//
// Each group of indices is cut into tiles. A loop over a group takes one tile a turn, or one for
// each of the ranks that share the group out. A tile is read when it is not the one in memory.
#pragma once

#include <string_view>

#include "out_of_core/tilings.hpp"
#include "redist/files.hpp"

namespace redist::detail {

/// "inside-rotation"
std::string_view name_of(OutOfCore method);
/// Also "Inside/Rotation". Nothing for other words.
std::optional<OutOfCore> parse_out_of_core(std::string_view name);

/// How often all of a tensor goes each way.
struct Passes {
  double file = 0;
  double scratch_reads = 0;
  double scratch_writes = 0;
  double moves = 0;
};

struct Scheme {
  OutOfCore method = OutOfCore::batch;
  int ranks = 1;
  /// That of the square mesh, for rotation; otherwise 1.
  int side = 1;
  /// The tensor whose tile is the same on all ranks, or -1. Each reads or writes a share of it.
  int common = -1;
  /// Groups, outermost first. H is always the first.
  ByGroup<int> loops{kBatch, kRows, kColumns, kSummed};
  ByGroup<Tiling> tilings{};

  /// Sets the ranks on each group, and so comes before `cut`.
  void spread(OutOfCore chosen, int rank_count, int common_tensor);
  void cut(int group, const Tiling& into);

  int ranks_on(int group) const { return ranks_on_[group]; }
  Index turns(int group) const { return turns_[group]; }
  bool is_outside() const;
  /// How often the loops run, and how often a turn multiplies.
  int rounds() const { return is_outside() ? side : 1; }
  int phases() const { return is_outside() ? 1 : side; }
  /// Its tiles are gathered or reduced within the loops.
  bool is_shared_inside(int tensor) const { return tensor == common && !is_outside(); }
  /// How often the loops come to each of its tiles in a round.
  Index visits(int tensor) const;
  /// The next tile is read while this one is multiplied.
  bool reads_ahead(int tensor) const;

  // For one rank.
  /// The different tiles that the loops come to.
  double own_tiles(int tensor) const;
  // In elements.
  Index tile(int tensor) const;
  Index share(int tensor) const;
  /// What a tile takes in the scratch file.
  Index kept(int tensor) const { return is_shared_inside(tensor) ? share(tensor) : tile(tensor); }
  double scratch(int tensor) const;
  /// The buffer that is multiplied, and the one beside it.
  std::array<Index, 2> buffers(const FileProduct& product, int tensor) const;

  Passes passes(int tensor) const;
  /// Elements that a rank sends when a tile moves. Short tiles are sent as full ones.
  double sent_in_a_move(int tensor) const;

 private:
  ByGroup<int> ranks_on_{1, 1, 1, 1};
  ByGroup<Index> turns_{1, 1, 1, 1};
};

// In bytes.
Index memory_of(const FileProduct& product, const Scheme& scheme);

Traffic traffic_of(const FileProduct& product, const Scheme& scheme);

inline void operator+=(Traffic& sum, const Traffic& more) {
  sum = {sum.read + more.read, sum.written + more.written, sum.sent + more.sent};
}

}  // namespace redist::detail
