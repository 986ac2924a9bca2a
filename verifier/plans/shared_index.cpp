#include "verifier/plans/shared_index.hpp"

#include <stdexcept>
#include <utility>

namespace redist::verifier {
namespace {

constexpr Wide kMostQuotients = 3;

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
                         const Term& index, const Bounds& bounds, Wide most_cases)
    : inquiry_(inquiry),
      source_(source),
      target_(target),
      index_(index),
      k_(inquiry.variable("k")),
      j_(inquiry.variable("j")),
      t_(inquiry.variable("t")),
      local_{{}, {}, index} {
  if (source.period == 0 || target.period == 0) {
    if (source.period != 0) {
      local_ = {{.k = source.period},
                {-source.phase},
                lie_in(source, "source_offset", {.k = 1}),
                source.width};
    } else if (target.period != 0) {
      local_ = {{.k = target.width}, {}, lie_in(target, "target_offset", {.k = 1}), target.width};
    }
    return;
  }
  if (std::max(source.period, target.period) > Wide{1} << 61)
    throw Undecided{"a period is past 2^61"};
  g_ = common_divisor(source.period, target.period);
  cases_ = {quotient(source.phase - target.phase - source.width, g_) + 1,
            quotient(source.phase - target.phase + target.width - 1, g_)};
  const auto meets_several = [](const Beat& one, const Beat& other) {
    return one.period > other.period && one.width > other.period - other.width + 1;
  };
  if (cases_->size() <= most_cases && !meets_several(source, target) &&
      !meets_several(target, source)) {
    use_crossings();
  } else {
    use_long_rounds(bounds);
  }
  if (cases_->size() <= 0 || cases_->size() > most_cases) cases_.reset();
}

void SharedIndex::use_crossings() {
  const auto [u, v] = bezout(source_.period, target_.period);
  const Wide a = source_.period / g_;
  const Wide b = target_.period / g_;
  if (a * u - b * v != 1) throw std::logic_error("the rounds have no such form");
  lie_in(source_, "source_offset", {b, u});
  local_ = {{target_.width * a, target_.width * v},
            {},
            lie_in(target_, "target_offset", {a, v}),
            target_.width};
}

void SharedIndex::use_long_rounds(const Bounds& bounds) {
  long_ = source_.period >= target_.period ? &source_ : &target_;
  const Beat& other = long_ == &source_ ? target_ : source_;
  const Interval present{quotient(bounds.begin.fixed + long_->phase, long_->period),
                         quotient(bounds.end.fixed - 1 + long_->phase, long_->period)};
  if (bounds.begin.growth == 0 && bounds.end.growth == 0 &&
      present.size() <= 2 * other.period / g_ + 1) {
    cases_ = present;
  } else {
    long_rounds_ = other.period / g_;
    cases_ = {0, long_rounds_ - 1};
    facts_.push_back(is_in_some_case());
  }
  const Wide other_rounds = long_rounds_ == 0 ? 0 : long_->period / g_;
  lie_in(*long_, "long_offset", {.k = long_rounds_, .j = 1});
  const Term offset = lie_in(other, "short_offset", {.k = other_rounds, .t = 1});
  if (long_ == &source_) {
    local_ = {{.k = target_.width * other_rounds, .t = target_.width}, {}, offset, other.width};
  } else {
    local_ = {{target_.width * long_rounds_, target_.width - target_.period, source_.period},
              {target_.phase - source_.phase},
              offset,
              other.width};
  }
}

Term SharedIndex::lie_in(const Beat& beat, const char* name, const Multiples& rounds) {
  Term offset = inquiry_.variable(name);
  facts_.push_back(within(offset, inquiry_.constant(beat.width)));
  facts_.push_back(index_ + inquiry_.constant(beat.phase) ==
                   inquiry_.constant(beat.period) * term_of(rounds) + offset);
  return offset;
}

Term SharedIndex::term_of(const Multiples& per) const {
  return inquiry_.constant(per.k) * k_ + inquiry_.constant(per.j) * j_ +
         inquiry_.constant(per.t) * t_;
}

Interval SharedIndex::short_rounds(Wide j) const {
  const Beat& other = long_ == &source_ ? target_ : source_;
  const Wide first = long_->period * j - long_->phase + other.phase;
  return {quotient(first, other.period), quotient(first + long_->width - 1, other.period)};
}

Term SharedIndex::is_in_some_case() const {
  return within(j_ - inquiry_.constant(cases_->least), inquiry_.constant(cases_->size()));
}

Term SharedIndex::is_foreseen(Wide j) const {
  if (long_ == nullptr) return inquiry_.all({});
  const Interval t = short_rounds(j);
  return within(t_ - inquiry_.constant(t.least), inquiry_.constant(t.size()));
}

std::optional<Wide> SharedIndex::case_of(const Run& run) const {
  const auto x = first_round(run, &Run::source, &Run::Repeat::source, source_.width);
  const auto y = first_round(run, &Run::target, &Run::Repeat::target, target_.width);
  if (long_ != nullptr) {
    const std::optional<Wide>& round = long_ == &source_ ? x : y;
    const auto turn = [&](Wide rounds) {
      return long_rounds_ == 0 ? rounds : rounds - quotient(rounds, long_rounds_) * long_rounds_;
    };
    for (const Run::Repeat& repeat : run.repeats) {
      if (turn((long_ == &source_ ? repeat.source : repeat.target) / long_->width) != 0)
        return std::nullopt;
    }
    return round ? std::optional(turn(*round)) : std::nullopt;
  }
  if (!x || !y) return std::nullopt;
  for (const Run::Repeat& repeat : run.repeats) {
    if (repeat.source / source_.width * source_.period !=
        repeat.target / target_.width * target_.period)
      return std::nullopt;
  }
  return (*x * source_.period - *y * target_.period) / g_;
}

Term SharedIndex::is_in(const Run& run, std::optional<Wide> j) const {
  Sum left = local_;
  left.known = left.known - run.target;
  if (j) left.known.fixed += *j * std::exchange(left.per.j, 0);
  return is_reached(run, detail::count_of(run.repeats), left,
                    j && long_ != nullptr ? std::optional(short_rounds(*j)) : std::nullopt);
}

// Takes the local index apart, from the outermost repeat in. Multiples of the step are taken out of
// each division beforehand. What is left mostly has few quotients, and those are spelled out.
Term SharedIndex::is_reached(const Run& run, int repeats, Sum left,
                             const std::optional<Interval>& t) const {
  const auto value = [&] { return term_of(left.per) + inquiry_.term(left.known) + left.rest; };
  if (repeats == 0) return value() == 0;
  const Run::Repeat& repeat = run.repeats[repeats - 1];
  const Wide step = repeat.target;
  const Term count = inquiry_.term(repeat.count);
  if (step == 1) return within(value(), count);

  const Linear whole{quotient(left.known.fixed, step), quotient(left.known.growth, step)};
  const Term times =
      term_of({left.per.k / step, left.per.j / step, left.per.t / step}) + inquiry_.term(whole);
  left.per = {left.per.k % step, left.per.j % step, left.per.t % step};
  left.known = left.known - whole * step;
  if (left.rest_values != 0 && left.per.k == 0 && left.per.j == 0 && left.known.growth == 0 &&
      (left.per.t == 0 || t)) {
    const Interval by_t = t.value_or(Interval{});
    const Interval quotients{
        quotient(left.known.fixed + left.per.t * by_t.least, step),
        quotient(left.known.fixed + left.per.t * by_t.most + left.rest_values - 1, step)};
    if (quotients.size() <= kMostQuotients) {
      Terms ways;
      for (Wide more = quotients.least; more <= quotients.most; ++more) {
        Sum inner = left;
        inner.known.fixed -= more * step;
        ways.push_back(within(times + inquiry_.constant(more), count) &&
                       is_reached(run, repeats - 1, inner, t));
      }
      return inquiry_.any(ways);
    }
  }
  return within(times + value() / inquiry_.constant(step), count) &&
         is_reached(run, repeats - 1, {{}, {}, value() % inquiry_.constant(step)}, t);
}

}  // namespace redist::verifier
