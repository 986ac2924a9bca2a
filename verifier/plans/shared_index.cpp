#include "verifier/plans/shared_index.hpp"

#include <stdexcept>

namespace redist::verifier {
namespace {

/// u and v with a * u - b * v = gcd(a, b), by Euclid's algorithm.
std::pair<Wide, Wide> bezout(Wide a, Wide b) {
  if (b == 0) return {1, 0};
  const auto [u, v] = bezout(b, a % b);
  return {-v, -u - a / b * v};
}

/// The round of a run's first index at one end, unless its repeats leave the blocks that whole
/// rounds take it to.
std::optional<Wide> first_round(const Run& run, Linear Run::*first, Wide Run::Repeat::*step,
                                Wide width) {
  const Wide round = quotient((run.*first).fixed, width);
  Wide last = (run.*first).fixed - round * width;
  for (const Run::Repeat& repeat : run.repeats) {
    const Wide within = repeat.*step % width;
    if (within < 0 || (within != 0 && repeat.count.growth != 0)) return std::nullopt;
    last += within * (repeat.count.fixed - 1);
  }
  return (run.*first).growth == 0 && last < width ? std::optional(round) : std::nullopt;
}

}  // namespace

SharedIndex::SharedIndex(const Inquiry& inquiry, const Beat& source, const Beat& target,
                         const Term& index)
    : inquiry_(inquiry),
      source_(source),
      target_(target),
      k_(inquiry.variable("k")),
      j_(inquiry.variable("j")),
      rest_(index) {
  if (source.period == 0 || target.period == 0) {
    if (source.period != 0) lie_in(source, false, 1, 0, index);
    if (target.period != 0) lie_in(target, true, 1, 0, index);
    return;
  }
  if (std::max(source.period, target.period) > Wide{1} << 61)
    throw Undecided{"a period is past 2^61"};
  const auto [u, v] = bezout(source.period, target.period);
  g_ = common_divisor(source.period, target.period);
  const Wide a = source.period / g_;
  const Wide b = target.period / g_;
  if (a * u - b * v != 1) throw std::logic_error("the rounds have no such form");
  lie_in(source, false, b, u, index);
  lie_in(target, true, a, v, index);
}

void SharedIndex::lie_in(const Beat& beat, bool is_target, Wide rounds_a_k, Wide rounds_a_j,
                         const Term& index) {
  const Term offset = inquiry_.variable(is_target ? "target_offset" : "source_offset");
  const Term round = inquiry_.constant(rounds_a_k) * k_ + inquiry_.constant(rounds_a_j) * j_;
  facts_.push_back(within(offset, inquiry_.constant(beat.width)));
  facts_.push_back(index + inquiry_.constant(beat.phase) ==
                   inquiry_.constant(beat.period) * round + offset);
  per_k_ = (is_target ? beat.width : beat.period) * rounds_a_k;
  per_j_ = (is_target ? beat.width : beat.period) * rounds_a_j;
  rest_ = is_target ? offset : offset - inquiry_.constant(beat.phase);
}

std::optional<std::pair<Wide, Wide>> SharedIndex::crossings(Wide most) const {
  if (g_ == 0) return std::nullopt;
  const Wide least = quotient(source_.phase - target_.phase - source_.width, g_) + 1;
  const Wide greatest = quotient(source_.phase - target_.phase + target_.width - 1, g_);
  if (greatest < least || greatest - least >= most) return std::nullopt;
  return std::pair(least, greatest);
}

std::optional<Wide> SharedIndex::crossing_of(const Run& run) const {
  const auto x = first_round(run, &Run::source, &Run::Repeat::source, source_.width);
  const auto y = first_round(run, &Run::target, &Run::Repeat::target, target_.width);
  if (!x || !y) return std::nullopt;
  for (const Run::Repeat& repeat : run.repeats) {
    if (repeat.source / source_.width * source_.period !=
        repeat.target / target_.width * target_.period)
      return std::nullopt;
  }
  return (*x * source_.period - *y * target_.period) / g_;
}

// Takes the local index apart, from the outermost repeat in. Multiples of the step are taken out of
// each division beforehand, and mostly no division is left.
Term SharedIndex::is_in(const Run& run, std::optional<Wide> crossing) const {
  const auto number = [&](Wide value) { return inquiry_.constant(value); };
  // What is left of it: per_k * k + per_j * j + known + rest.
  Wide per_k = per_k_;
  Wide per_j = crossing ? 0 : per_j_;
  Linear known = Linear{crossing.value_or(0) * per_j_} - run.target;
  Term rest = rest_;
  bool rest_is_offset = target_.period != 0;
  const auto left = [&] {
    return number(per_k) * k_ + number(per_j) * j_ + inquiry_.term(known) + rest;
  };
  Terms facts;
  for (int index = static_cast<int>(run.repeats.size()) - 1; index >= 0; --index) {
    const auto& [count, source, step] = run.repeats[index];
    if (step == 1) {
      facts.push_back(within(left(), inquiry_.term(count)));
      return inquiry_.all(facts);
    }
    const Linear whole{quotient(known.fixed, step), quotient(known.growth, step)};
    Term times = number(per_k / step) * k_ + number(per_j / step) * j_ + inquiry_.term(whole);
    per_k %= step;
    per_j %= step;
    known = known - whole * step;
    const bool is_small = rest_is_offset && per_k == 0 && per_j == 0 && known.growth == 0;
    if (!is_small || known.fixed + target_.width > step) {
      const Term all = left();
      const bool wraps_once = is_small && target_.width <= step;
      times = times + (wraps_once ? inquiry_.count({all >= number(step)}) : all / number(step));
      rest = wraps_once ? ite(all >= number(step), all - number(step), all) : all % number(step);
      per_k = per_j = 0;
      known = {};
      rest_is_offset = false;
    }
    facts.push_back(within(times, inquiry_.term(count)));
  }
  facts.push_back(left() == 0);
  return inquiry_.all(facts);
}

}  // namespace redist::verifier
