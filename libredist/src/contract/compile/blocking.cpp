#include "contract/compile/blocking.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <tuple>

#include "copy/kernels.hpp"

namespace redist::detail {
namespace {

/// Buffers of this size stay in a last-level cache.
constexpr Index kComfortableBytes = Index{12} << 20;
/// What comfort may cost, as a share of the time.
constexpr double kComfortShare = 0.02;
/// Blocks are cut to this many whatever their size, and to more while each has as many points.
constexpr double kBlocksForAnySize = 256;
constexpr double kLeastPoints = 32768;
/// Beyond this many, there is little left to hide.
constexpr double kBlocksToOverlap = 16;
/// Starting a contiguous run of a copy: a few cache misses that overlap.
constexpr double kSecondsARun = 2e-8;
/// The check of its arguments, and two steps.
constexpr int kCollectivesAMove = 3;

/// The distance at which a distribution repeats; 1 if it never does.
Index period_of(const ModeDistribution& mode, const Mesh& mesh) {
  const int ranks = mesh.size(mode.over);
  return ranks == 1 || mode.dealing != Dealing::cyclic ? 1 : saturating_product(mode.block, ranks);
}

/// The most indices that one rank has in a block.
Index local_length(const CompiledStep& step, int index, const Mesh& mesh) {
  const ModeDistribution& mode = step.dealt[index];
  const ModeMap map(mode, mesh.size(mode.over), step.extents[index]);
  const Index length = step.lengths[index];
  if (mode.dealing != Dealing::cyclic || map.ranks() == 1)
    return std::min(length, map.largest_count());
  // Wherever a block starts, each period or part of one gives a rank at most one run.
  const Index period = period_of(mode, mesh);
  return std::min(length / period * mode.block + std::min(length % period, mode.block),
                  map.largest_count());
}

Partition part_of(const Partition& whole, const std::vector<Interval>& box) {
  Distribution distribution = whole.distribution();
  Shape shape;
  for (int mode = 0; mode < whole.order(); ++mode) {
    shape.push_back(box[mode].size());
    ModeDistribution& dealt = distribution.modes[mode];
    if (box[mode].size() == whole.map(mode).extent()) continue;
    if (whole.map(mode).ranks() == 1) dealt = {dealt.over};
    if (dealt.dealing != Dealing::cyclic || box[mode].begin % period_of(dealt, whole.mesh()) != 0)
      return whole.window(box);
  }
  return {whole.mesh(), distribution, shape};
}

/// Summed indices are the inner loops, so that a block of the target is finished at once.
CompiledStep with_loops_ordered(CompiledStep step, int outer) {
  const auto key = [&](char index) {
    const int group = step.operation.group_of(index);
    return std::tuple(group == kSummed, group != kBatch, group != outer);
  };
  const std::string before = step.indices;
  std::stable_sort(step.indices.begin(), step.indices.end(),
                   [&](char a, char b) { return key(a) < key(b); });
  step.extents = picked(step.extents, before, step.indices);
  step.dealt = picked(step.dealt, before, step.indices);
  step.lengths = picked(step.lengths, before, step.indices);
  return step;
}

/// How often the blocks together carry the whole operand.
double passes_of(const CompiledStep& step, int operand) {
  double blocks = 1;
  for (const char index : step.operation.tensors[operand].indices)
    blocks *= static_cast<double>(step.blocks(static_cast<int>(step.indices.find(index))));
  return runs_of(step, operand) / blocks;
}

class Blocker {
 public:
  Blocker(const Statements& statements, CompiledStep& step)
      : statements_(statements), step_(step), periods_(step.indices.size(), 1) {
    const auto include = [&](std::size_t index, const ModeDistribution& mode) {
      const Index period = period_of(mode, statements.mesh);
      periods_[index] =
          saturating_product(periods_[index] / std::gcd(periods_[index], period), period);
    };
    for (std::size_t index = 0; index < periods_.size(); ++index) include(index, step.dealt[index]);
    for (const Mention& mention : step.operation.tensors) {
      for (std::size_t mode = 0; mode < mention.indices.size() && !mention.refolding; ++mode)
        include(step.indices.find(mention.indices[mode]),
                statements.tensors[mention.tensor].distribution.value().modes[mode]);
    }
  }

  /// With blocks only in the indices of these groups, a bit for each.
  /// Returns what is over the limit, and the seconds.
  std::pair<Index, double> fit(Index limit, unsigned groups) {
    while (bytes() > limit && shorten(groups, true)) {
    }
    return {bytes() > limit ? bytes() : 0, seconds()};
  }

  void fit_the_cache() {
    const double affordable = seconds() * (1 + kComfortShare);
    for (Shape before = step_.lengths; bytes() > kComfortableBytes && shorten(~0U, false);
         before = step_.lengths) {
      if (seconds() <= affordable) continue;
      step_.lengths = before;
      return;
    }
  }

  /// Shorter blocks hide more of the network's time, as only the first move and the last stand
  /// alone.
  void overlap_moves(Index limit) {
    const Shape before = step_.lengths;
    std::optional<Shape> best;
    double least = seconds() + network_seconds(false);
    do {
      const double time = seconds() + std::max(network_seconds(true),
                                               network_seconds(false) - arithmetic_seconds());
      if (bytes(true) > limit || time >= least) continue;
      best = step_.lengths;
      least = time;
    } while ((bytes(true) > limit || blocks() < kBlocksToOverlap) && shorten(~0U, false));
    step_.lengths = best.value_or(before);
    for (int operand = 0; best && operand < count_of(step_.working); ++operand)
      step_.working[operand].is_doubled = moves_again(operand);
  }

 private:
  bool moves_again(int operand) const {
    return step_.working[operand].buffered && runs_of(step_, operand) > 1;
  }

  /// For what the moves carry over a network while nothing is multiplied.
  double network_seconds(bool overlaps) const {
    double sum = 0;
    for (int operand = 0; operand < count_of(step_.working); ++operand) {
      if (!step_.working[operand].moved) continue;
      sum += static_cast<double>(buffer_bytes(statements_, step_, operand)) *
             (overlaps ? 1 : runs_of(step_, operand));
    }
    return sum * statements_.options.seconds_per_network_byte;
  }

  Index bytes(bool overlaps = false) const {
    Index sum = 0;
    for (int operand = 0; operand < count_of(step_.working); ++operand)
      sum = saturating_sum(sum, saturating_product(buffer_bytes(statements_, step_, operand),
                                                   overlaps && moves_again(operand) ? 2 : 1));
    return sum;
  }

  Shape local_lengths() const {
    Shape lengths(step_.indices.size());
    for (int index = 0; index < count_of(lengths); ++index)
      lengths[index] = local_length(step_, index, statements_.mesh);
    return lengths;
  }

  double blocks() const { return static_cast<double>(count_blocks(step_.extents, step_.lengths)); }

  /// The elements of a block that lie together in the tensor's own memory.
  double run_length(int operand, const Shape& lengths) const {
    const Mention& mention = step_.operation.tensors[operand];
    double run = 1;
    std::string counted;
    for (const int mode : statements_.tensors[mention.tensor].storage.memory_order().value()) {
      // A group's elements lie together only as far as its shortest block goes.
      double whole = 1;
      Index shortest = kUnbounded;
      for (const char letter : without(mention.sources_of(mode), counted)) {
        const int index = static_cast<int>(step_.indices.find(letter));
        const Index length = std::max<Index>(lengths[index], 1);
        whole *= static_cast<double>(length);
        if (step_.blocks(index) > 1) shortest = std::min(shortest, length);
        counted += letter;
      }
      run *= shortest != kUnbounded ? static_cast<double>(shortest) : whole;
      if (shortest != kUnbounded) break;
    }
    if (!mention.refolding) return run;
    // A refolding's rows follow the buffer.
    const char fastest = mention.indices[step_.working[operand].memory_order[0]];
    const std::size_t index = step_.indices.find(fastest);
    return step_.blocks(static_cast<int>(index)) == 1
               ? run
               : std::clamp(static_cast<double>(lengths[index]), 1.0, run);
  }

  double arithmetic_seconds() const {
    return blocks() * mean_filling(step_, step_.indices) *
           local_seconds(statements_, step_, local_lengths());
  }

  double seconds() const {
    const CostModel costs = statements_.costs();
    const Shape lengths = local_lengths();
    double sum = arithmetic_seconds();
    const int rounds = kCollectivesAMove * (1 + rounds_for(statements_.mesh.processes()));
    for (int operand = 0; operand < count_of(step_.working); ++operand) {
      if (!step_.working[operand].buffered) continue;
      const double size = static_cast<double>(buffer_bytes(statements_, step_, operand)) *
                          mean_filling(step_, step_.operation.tensors[operand].indices);
      const double runs =
          size / statements_.bytes(step_.operation, operand, 1) / run_length(operand, lengths);
      sum += runs_of(step_, operand) *
             (costs.exchange(rounds, size) + costs.copy(size) + runs * kSecondsARun);
    }
    return sum;
  }

  /// The next shorter length that cuts the index into nearly equal blocks, in whole periods if it
  /// can.
  Index shorter(int index) const {
    const Index count = step_.blocks(index);
    const Index length = std::min(ceil_div(step_.extents[index], count + ceil_div(count, 2)),
                                  step_.lengths[index] - 1);
    const Index period = periods_[index];
    if (step_.lengths[index] <= period) return length;
    const Index periods = ceil_div(length, period);
    return (periods * period < step_.lengths[index] ? periods : periods - 1) * period;
  }

  /// How often the moves carry their tensors, over all operands.
  double passes() const {
    double sum = 0;
    for (int operand = 0; operand < count_of(step_.working); ++operand)
      sum += step_.working[operand].moved ? passes_of(step_, operand) : 0;
    return sum;
  }

  /// Unless it `may_repeat`, no block may have to be moved more often than now.
  bool shorten(unsigned groups, bool may_repeat) {
    const double passes_before = passes();
    const Index memory = bytes();
    const double time = seconds();
    double points = 1;
    for (const Index length : local_lengths()) points *= static_cast<double>(length);
    const double most_blocks = std::max(kBlocksForAnySize, blocks() * points / kLeastPoints);
    const Shape before = step_.lengths;
    Shape best;
    double least = std::numeric_limits<double>::infinity();
    for (int index = 0; index < count_of(before); ++index) {
      if (!contains(groups, step_.operation.group_of(step_.indices[index]))) continue;
      while (step_.lengths[index] > 1 && bytes() >= memory) step_.lengths[index] = shorter(index);
      if (bytes() < memory && blocks() <= most_blocks &&
          (may_repeat || passes() <= passes_before)) {
        const double price = (seconds() - time) / static_cast<double>(memory - bytes());
        if (price < least) best = step_.lengths;
        least = std::min(least, price);
      }
      step_.lengths = before;
    }
    if (!best.empty()) step_.lengths = best;
    return !best.empty();
  }

  const Statements& statements_;
  CompiledStep& step_;
  Shape periods_;
};

}  // namespace

// Shortening greedily can run into blocks that are moved very often. So each choice of the groups
// of indices to cut is tried, with either input's own indices as the outer loops.
void choose_blocks(const Statements& statements, CompiledStep& step, Index limit) {
  if (step.working.empty()) return;
  unsigned all = 0;
  for (const char index : step.indices) all |= 1U << step.operation.group_of(index);
  std::optional<std::pair<Index, double>> least;
  CompiledStep best = step;
  for (const int outer : {kRows, kColumns}) {
    const CompiledStep ordered = with_loops_ordered(step, outer);
    for (unsigned groups = all;; groups = (groups - 1) & all) {
      CompiledStep trial = ordered;
      const std::pair<Index, double> result = Blocker(statements, trial).fit(limit, groups);
      if (!least || result < *least) best = trial;
      least = std::min(least.value_or(result), result);
      if (groups == 0 || (result.first == 0 && trial.lengths == ordered.lengths)) break;
    }
  }
  step = best;
  Blocker blocker(statements, step);
  blocker.fit_the_cache();
  // The caller's functions stay on the caller's thread.
  if (statements.seating.nodes.count() > 1 && step.operation.kind == OperationKind::product &&
      step.operation.tensors.size() == 3 && !step.operation.may_fail())
    blocker.overlap_moves(limit);
}

Index buffer_bytes(const Statements& statements, const CompiledStep& step, int operand) {
  if (!step.working[operand].buffered) return 0;
  Index points = 1;
  for (const char index : step.operation.tensors[operand].indices)
    points = saturating_product(
        points, local_length(step, static_cast<int>(step.indices.find(index)), statements.mesh));
  const Index bytes = statements.tensor_of(step.operation, operand)
                          .storage.capacity(points, step.operation.formula.type_of(operand));
  return saturating_product(ceil_div(bytes, kLine), kLine);
}

double runs_of(const CompiledStep& step, int operand) {
  double blocks = 1;
  double runs = 1;
  for (int index = 0; index < count_of(step.indices); ++index) {
    blocks *= static_cast<double>(step.blocks(index));
    if (step.blocks(index) > 1 && has(step.operation.tensors[operand].indices, step.indices[index]))
      runs = blocks;
  }
  return runs;
}

Cost refolding_cost(const Statements& statements, const CompiledStep& step, int operand) {
  const Cost& once = step.working[operand].exchange;
  return {once.messages * static_cast<Index>(runs_of(step, operand)),
          statements.bytes(step.operation, operand, once.volume) * passes_of(step, operand)};
}

double mean_filling(const CompiledStep& step, std::string_view indices) {
  double share = 1;
  for (int index = 0; index < count_of(step.indices); ++index) {
    if (step.blocks(index) > 1 && has(indices, step.indices[index]))
      share *= static_cast<double>(step.extents[index]) /
               static_cast<double>(step.lengths[index] * step.blocks(index));
  }
  return share;
}

BlockMove block_move(const Statements& statements, const CompiledStep& step, int operand,
                     const std::vector<Interval>& block) {
  const int tensor = step.operation.tensors[operand].tensor;
  std::vector<Interval> box = picked(block, step.indices, step.operation.tensors[operand].indices);
  const Partition own = part_of(partition_of(statements, tensor), box);
  Distribution there = step.working[operand].distribution;
  Shape shape = statements.tensors[tensor].shape;
  for (const char index : operand == 0 ? step.summed : "") {
    there.modes.push_back({step.dealt[step.indices.find(index)].over});
    shape.push_back(statements.mesh.size(there.modes.back().over));
    box.push_back({0, shape.back()});
  }
  return {own, part_of({statements.mesh, there, shape}, box)};
}

}  // namespace redist::detail
