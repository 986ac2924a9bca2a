// An index that two stripes both have, in terms that spare the solver a search for it.
//
// It lies in round x of the source's stripe and round y of the target's. With periods g * a and
// g * b, whole numbers k, j and t give (x, y) = (b, a) * k + ..., where k counts common periods.
// The solver then takes the values of j, the *cases*, one by one. There are two ways to go on, and
// one of them has about as many cases as an overlap has runs:
//
// - Where a block meets at most one other: + (u, v) * j, where a * u - b * v = 1. Then j = a * x -
// b * y says which
//   two blocks of a period meet.
// - Otherwise j is the round of the stripe with the longer period, and t that of the other.
#pragma once

#include "verifier/plans/inquiry.hpp"
#include "verifier/plans/plan_file.hpp"

namespace redist::verifier {

/// A Stripe as it is seen from an origin: it has index d if (d + phase) mod period < width, and
/// numbers them from the start of the origin's round. With period 0 it has all, within the bounds
/// that go with the question.
struct Beat {
  Wide width = 0;
  Wide period = 0;
  Wide phase = 0;
};

/// The indices from `begin` to before `end`.
struct Bounds {
  Linear begin;
  Linear end;
};

/// Both ends are included.
struct Interval {
  Wide least = 0;
  Wide most = 0;

  Wide size() const { return most - least + 1; }
};

class SharedIndex {
 public:
  /// `inquiry` must outlive this.
  SharedIndex(const Inquiry& inquiry, const Beat& source, const Beat& target, const Term& index,
              const Bounds& bounds, Wide most_cases);

  /// That `index` is one.
  Term exists() const { return inquiry_.all(facts_); }
  /// Unless there are none, or too many.
  const std::optional<Interval>& cases() const { return cases_; }
  /// What the cases take for granted, for the solver to prove.
  Term is_in_some_case() const;
  Term is_foreseen(Wide j) const;
  Term is_case(Wide j) const { return j_ == inquiry_.constant(j); }
  /// That of all its indices, if it is plain that they have but one.
  std::optional<Wide> case_of(const Run& run) const;

  /// Whether its local index in the target is one of the run's, in a case or in any. The run's
  /// repeats nest.
  Term is_in(const Run& run, std::optional<Wide> j) const;

 private:
  /// So many for each of k, j and t.
  struct Multiples {
    Wide k = 0;
    Wide j = 0;
    Wide t = 0;
  };
  /// The multiples, plus `known`, plus `rest`, which has `rest_values` values from 0 if that is not
  /// 0.
  struct Sum {
    Multiples per;
    Linear known;
    Term rest;
    Wide rest_values = 0;
  };

  void use_crossings();
  void use_long_rounds(const Bounds& bounds);
  Term lie_in(const Beat& beat, const char* name, const Multiples& rounds);
  Interval short_rounds(Wide j) const;
  Term term_of(const Multiples& per) const;
  Term is_reached(const Run& run, int repeats, Sum left, const std::optional<Interval>& t) const;

  const Inquiry& inquiry_;
  Beat source_;
  Beat target_;
  Term index_;
  Term k_;
  Term j_;
  Term t_;
  /// 0 unless both have a period.
  Wide g_ = 0;
  /// Null for crossings.
  const Beat* long_ = nullptr;
  /// The long stripe's rounds for each k.
  Wide long_rounds_ = 0;
  std::optional<Interval> cases_;
  Terms facts_;
  Sum local_;
};

}  // namespace redist::verifier
