#include "out_of_core/choice.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace redist::detail {
namespace {

/// A turn's bookkeeping, its thread, and the reduction that looks for failures.
constexpr double kTurnSeconds = 5e-5;
/// GEMM packs a tile from main memory at about half the rate that its model assumes.
constexpr double kColdPacking = 2;

/// By the number of groups that can be cut, the lattice points to each side of the centre: a few
/// thousand points in all, which a millisecond prices.
constexpr std::array kLatticeReach{1, 400, 30, 10, 4};

/// The paper's six orders of reads come in pairs that move the same bytes. These keep C, A and B
/// in memory while the innermost loop runs.
constexpr std::array<ByGroup<int>, 3> kLoopOrders{{{kBatch, kRows, kColumns, kSummed},
                                                   {kBatch, kRows, kSummed, kColumns},
                                                   {kBatch, kColumns, kSummed, kRows}}};

/// The choices for Scheme::common.
std::vector<int> common_tensors(OutOfCore method) {
  switch (method) {
    case OutOfCore::inside_replication:
    case OutOfCore::outside_replication:
      return {kTensorA, kTensorB};
    case OutOfCore::inside_accumulation:
    case OutOfCore::outside_accumulation:
      return {kTensorC};
    default:
      return {-1};
  }
}

/// The elements of a full tile that follow each other in the file.
double run_of(const FileProduct& product, const Scheme& scheme, int tensor) {
  Index run = 1;
  for (const StoredMode& mode : product.tensors[tensor].modes) {
    const Index length = scheme.tilings[mode.group].lengths[mode.place];
    if (mode.stride == run) run *= length;
  }
  return static_cast<double>(run);
}

/// Over the groups' lists of tilings: a coarse lattice, then ever finer ones around the best point.
class TilingSearch {
 public:
  TilingSearch(const FileProduct& product, const Scheme& spread, Index limit,
               const CostModel& costs)
      : product_(product), limit_(limit), costs_(costs), trial_(spread) {
    for (int group = 0; group < kGroups; ++group)
      tilings_[group] = tilings_of(product, group, spread.ranks_on(group));
    const auto free =
        std::count_if(tilings_.begin(), tilings_.end(),
                      [](const std::vector<Tiling>& tilings) { return tilings.size() > 1; });
    reach_ = kLatticeReach[free];
  }

  std::optional<Scheme> best(const ByGroup<int>& loops) {
    trial_.loops = loops;
    best_.reset();
    ByGroup<int> steps{};
    for (int group = 0; group < kGroups; ++group) {
      found_[group] = count_of(tilings_[group]) / 2;
      steps[group] = found_[group] / reach_ + 1;
    }
    for (bool is_finest = false; !is_finest;) {
      is_finest = steps == ByGroup<int>{1, 1, 1, 1};
      for (ByGroup<int> centre{-1}; centre != found_;) {
        centre = found_;
        scan(0, centre, steps);
      }
      for (int& step : steps) step = (step + 2) / 3;
    }
    return best_;
  }

 private:
  void scan(int group, const ByGroup<int>& centre, const ByGroup<int>& steps) {
    if (group == kGroups) return judge();
    at_[group] = -1;
    for (int offset = -reach_; offset <= reach_; ++offset) {
      const int place =
          std::clamp(centre[group] + offset * steps[group], 0, count_of(tilings_[group]) - 1);
      if (place == at_[group]) continue;
      at_[group] = place;
      trial_.cut(group, tilings_[group][place]);
      scan(group + 1, centre, steps);
    }
  }

  void judge() {
    if (memory_of(product_, trial_) > limit_) return;
    const double overhead = overhead_of(product_, trial_, costs_);
    if (best_ && overhead >= least_) return;
    least_ = overhead;
    best_ = trial_;
    found_ = at_;
  }

  const FileProduct& product_;
  Index limit_;
  const CostModel& costs_;
  ByGroup<std::vector<Tiling>> tilings_;
  int reach_;
  Scheme trial_;
  ByGroup<int> at_{};
  std::optional<Scheme> best_;
  ByGroup<int> found_{};
  double least_ = 0;
};

}  // namespace

double overhead_of(const FileProduct& product, const Scheme& scheme, const CostModel& costs) {
  double seconds = 0;
  for (int tensor = 0; tensor < count_of(product.tensors); ++tensor) {
    const Passes passes = scheme.passes(tensor);
    const auto share = static_cast<double>(scheme.share(tensor));
    const double in_file = costs.disk(product.file_bytes(tensor, share),
                                      std::max(share / run_of(product, scheme, tensor), 1.0));
    const double in_scratch =
        costs.disk(product.bytes(tensor, static_cast<double>(scheme.kept(tensor))), 1);
    const double move = costs.exchange(0, product.bytes(tensor, scheme.sent_in_a_move(tensor)));
    seconds +=
        scheme.own_tiles(tensor) * (passes.file * in_file + passes.moves * move +
                                    (passes.scratch_reads + passes.scratch_writes) * in_scratch);
  }
  const double turns =
      scheme.own_tiles(kTensorC) * static_cast<double>(scheme.turns(kSummed)) * scheme.side;
  seconds += turns * (kTurnSeconds + costs.exchange(rounds_for(scheme.ranks), 0));
  if (!product.multiplies()) return seconds;
  const auto& [h, i, j, k] = scheme.tilings;
  const double points = static_cast<double>(scheme.tile(kTensorC)) * static_cast<double>(k.size);
  const double a_point = product.prices.seconds_a_point;
  const double packing = seconds_a_point(i.size, j.size, k.size, product.prices) - a_point;
  return seconds + turns * points * (a_point + kColdPacking * packing) -
         product.points() * a_point / scheme.ranks;
}

std::string_view obstacle_to(OutOfCore method, const FileProduct& product, int ranks) {
  const int common = common_tensors(method)[0];
  if (method == OutOfCore::batch)
    return !product.copies() && product.letters[kBatch].empty()
               ? "needs an index that all tensors have"
               : "";
  if (common == kTensorC) return product.copies() ? "needs a sum" : "";
  if (!product.multiplies()) return "needs two operands";
  Scheme scheme;
  scheme.spread(method, ranks, common);
  return common < 0 && scheme.side * scheme.side != ranks ? "needs a square number of ranks" : "";
}

Index least_memory(const FileProduct& product, OutOfCore method, int ranks) {
  Index least = kUnbounded;
  for (const int common : common_tensors(method)) {
    Scheme scheme;
    scheme.spread(method, ranks, common);
    for (int group = 0; group < kGroups; ++group)
      scheme.cut(group, tilings_of(product, group, scheme.ranks_on(group)).back());
    for (const ByGroup<int>& loops : kLoopOrders) {
      scheme.loops = loops;
      least = std::min(least, memory_of(product, scheme));
    }
  }
  return least;
}

std::optional<Scheme> best_scheme(const FileProduct& product, OutOfCore method, int ranks,
                                  Index limit, const CostModel& costs) {
  std::optional<Scheme> best;
  for (const int common : common_tensors(method)) {
    Scheme spread;
    spread.spread(method, ranks, common);
    TilingSearch search(product, spread, limit, costs);
    for (const ByGroup<int>& loops : kLoopOrders) {
      const std::optional<Scheme> found = search.best(loops);
      if (found &&
          (!best || overhead_of(product, *found, costs) < overhead_of(product, *best, costs)))
        best = found;
    }
  }
  return best;
}

}  // namespace redist::detail
