#include "layout/overlap.hpp"

#include <fmt/format.h>

#include <numeric>
#include <utility>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kMaxRuns = Index{1} << 20;

/// `count` runs of `length` global indices, `step` apart.
struct GlobalRun {
  Index begin;
  Index length;
  Index count;
  Index step;
};

/// The distance after which both maps repeat; kUnbounded if they do not within the extent.
Index common_period(const ModeMap& a, const ModeMap& b) {
  if (a.period() == kUnbounded || b.period() == kUnbounded) return kUnbounded;
  const Index period =
      saturating_product(a.period() / std::gcd(a.period(), b.period()), b.period());
  return period < a.extent() ? period : kUnbounded;
}

/// x with value * x = 1 (mod modulus), for coprime arguments.
Index modular_inverse(Index value, Index modulus) {
  Index x = 1;
  Index next_x = 0;
  for (Index divisor = modulus; divisor != 0;) {
    const Index quotient = value / divisor;
    value = std::exchange(divisor, value - quotient * divisor);
    x = std::exchange(next_x, x - quotient * next_x);
  }
  return floor_mod(x, modulus);
}

/// Two elemental-cyclic ranks share one residue class or none (Chinese remainder theorem).
template <class Visit>
void visit_residue_class(const ModeMap& a, int a_rank, const ModeMap& b, int b_rank, Index limit,
                         const Visit& visit) {
  const Index a_first = floor_mod(a_rank - a.alignment(), a.ranks());
  const Index gap = floor_mod(b_rank - b.alignment() - a_first, b.ranks());
  const Index divisor = std::gcd(a.ranks(), b.ranks());
  if (gap % divisor != 0) return;
  const Index modulus = b.ranks() / divisor;
  const Index turns = gap / divisor * modular_inverse(a.ranks() / divisor, modulus) % modulus;
  const Index first = a_first + turns * a.ranks();
  const Index step = a.ranks() * modulus;
  if (first < limit) visit(GlobalRun{first, 1, ceil_div(limit - first, step), step});
}

/// Calls visit(GlobalRun) for the shared indices below `limit`, in rising order.
template <class Visit>
void for_each_shared_run(const ModeMap& a, int a_rank, const ModeMap& b, int b_rank, Index limit,
                         const Visit& visit) {
  if (a.is_elemental() && b.is_elemental()) {
    return visit_residue_class(a, a_rank, b, b_rank, limit, visit);
  }
  if (a.period() < b.period()) return for_each_shared_run(b, b_rank, a, a_rank, limit, visit);
  if (limit / a.period() > kMaxRuns) {
    throw InputError(fmt::format(
        "blocks of {} and of {} indices cut each other into more than the limit of {} runs",
        a.block(), b.block(), kMaxRuns));
  }
  // Within one of a's runs, b has a partial block, evenly spaced whole ones, and a partial one.
  for (Interval outer = a.next_run(a_rank, 0); outer.begin < limit;
       outer = a.next_run(a_rank, outer.end)) {
    const Index end = std::min(outer.end, limit);
    for (Interval inner = b.next_run(b_rank, outer.begin); inner.begin < end;) {
      GlobalRun run{inner.begin, std::min(inner.end, end) - inner.begin, 1, 0};
      if (b.period() != kUnbounded && run.length == b.block()) {
        run.step = b.period();
        run.count += (end - inner.end) / run.step;
      }
      visit(run);
      inner = b.next_run(b_rank, run.begin + (run.count - 1) * run.step + run.length);
    }
  }
}

Index shared_below(const ModeMap& a, int a_rank, const ModeMap& b, int b_rank, Index limit) {
  Index total = 0;
  for_each_shared_run(a, a_rank, b, b_rank, limit,
                      [&](const GlobalRun& run) { total += run.length * run.count; });
  return total;
}

}  // namespace

Index overlap_size(const ModeMap& a, int a_rank, const ModeMap& b, int b_rank) {
  if (a.ranks() == 1) return b.count(b_rank);
  if (b.ranks() == 1) return a.count(a_rank);
  const Index period = a.is_elemental() && b.is_elemental() ? kUnbounded : common_period(a, b);
  const Index rest = shared_below(a, a_rank, b, b_rank, a.extent() % period);
  if (period == kUnbounded) return rest;
  return a.extent() / period * shared_below(a, a_rank, b, b_rank, period) + rest;
}

Index ranks_met(const ModeMap& a, int a_rank, const ModeMap& b) {
  const Index held = a.count(a_rank);
  if (held == 0 || b.ranks() == 1) return std::min<Index>(held, 1);
  if (a.is_elemental() && b.is_elemental()) {
    return std::min<Index>(held, b.ranks() / std::gcd(a.ranks(), b.ranks()));
  }
  if (a.ranks() == 1 || Index{a.ranks()} * b.ranks() <= 65536) {
    Index met = 0;
    for (int rank = 0; rank < b.ranks(); ++rank)
      met += overlap_size(a, a_rank, b, rank) > 0 ? 1 : 0;
    return met;
  }
  const Index first = a.global_index(a_rank, 0);
  const Index last = a.global_index(a_rank, held - 1);
  if (a.has_rounds() || b.has_rounds()) return std::min<Index>(held, b.ranks());
  if (b.has_lengths()) return std::min<Index>(held, b.owner(last) - b.owner(first) + 1);
  const Index runs = std::min(common_period(a, b), a.extent()) / a.period() + 1;
  const Index blocks_a_run = std::min(a.block(), held) / b.block() + 2;
  return std::min({held, Index{b.ranks()}, saturating_product(runs, blocks_a_run)});
}

Overlap::Overlap(const ModeMap& source, int source_rank, const ModeMap& target, int target_rank)
    : size_(overlap_size(source, source_rank, target, target_rank)) {
  if (size_ == 0) return;
  const Index period = common_period(source, target);
  Index position = 0;
  const auto local = [&](Index global) {
    return Spot{source.count_below(source_rank, global), target.count_below(target_rank, global),
                position};
  };
  const auto append = [&](const GlobalRun& global) {
    Run run{local(global.begin), global.length, {global.count, {}}};
    if (global.count > 1) {
      run.repeat.step = local(global.begin + global.step).plus(run.first, -1);
      run.repeat.step.position = global.length;
    }
    runs_.push_back(run);
    position += global.length * global.count;
  };
  for_each_shared_run(source, source_rank, target, target_rank, std::min(period, source.extent()),
                      append);
  if (position == size_) return;
  period_ = local(period);
  if (runs_.size() == 1 && runs_[0].repeat.count == 1) {
    runs_[0].repeat = {ceil_div(size_, position), std::exchange(period_, {})};
  }
}

Overlap Overlap::part(Interval positions) const {
  Overlap result = *this;
  result.skipped_ += positions.begin;
  result.size_ = positions.size();
  return result;
}

Index Overlap::mean_run(Index Spot::*local) const {
  Index indices = 0;
  Index runs = 0;
  for (const Run& run : runs_) {
    indices += run.length * run.repeat.count;
    runs += run.repeat.step.*local == run.length ? 1 : run.repeat.count;
  }
  return runs == 0 ? 0 : indices / runs;
}

Spot Overlap::at(Index position) const {
  Spot found;
  for_each_segment({position, position + 1},
                   [&](const Segment& segment) { found = segment.first; });
  return found;
}

Index Overlap::count_below(Index Spot::*local, Index index) const {
  Interval left{0, size_};
  while (left.size() > 0) {
    const Index middle = left.begin + left.size() / 2;
    left =
        at(middle).*local < index ? Interval{middle + 1, left.end} : Interval{left.begin, middle};
  }
  return left.begin;
}

Index local_period(const ModeMap& a, const ModeMap& b) {
  if (a.has_rounds() || b.has_rounds()) return kUnbounded;
  const Index own = a.period() == kUnbounded ? 1 : a.period();
  const Index other = b.period() == kUnbounded ? 1 : b.period();
  const Index period = saturating_product(own / std::gcd(own, other), other);
  return period == kUnbounded || a.period() == kUnbounded ? period : period / a.ranks();
}

}  // namespace redist::detail
