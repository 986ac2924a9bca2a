// An index that two stripes both have, in terms that spare the solver a search for it.
//
// It lies in round x of the source's stripe and round y of the target's. With periods g * a and
// g * b, those are x = b * k + u * j and y = a * k + v * j for one pair of whole numbers k and j,
// where a * u - b * v = 1. Then k counts common periods, and the crossing j = a * x - b * y says
// which two blocks of a period meet. It has about as many values as an overlap has runs.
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

class SharedIndex {
 public:
  /// `inquiry` must outlive this.
  SharedIndex(const Inquiry& inquiry, const Beat& source, const Beat& target, const Term& index);

  /// That `index` is one.
  Term exists() const { return inquiry_.all(facts_); }
  const Term& crossing() const { return j_; }
  /// A guess at the least and the greatest, unless there are none, or more than `most`.
  std::optional<std::pair<Wide, Wide>> crossings(Wide most) const;
  /// That of all its indices, if it is plain that they have but one.
  std::optional<Wide> crossing_of(const Run& run) const;

  /// Whether its local index in the target is one of the run's, at a crossing or at any. The run's
  /// repeats nest.
  Term is_in(const Run& run, std::optional<Wide> crossing) const;

 private:
  void lie_in(const Beat& beat, bool is_target, Wide rounds_a_k, Wide rounds_a_j,
              const Term& index);

  const Inquiry& inquiry_;
  Beat source_;
  Beat target_;
  /// 0 unless both have a period.
  Wide g_ = 0;
  Term k_;
  Term j_;
  Terms facts_;
  /// The local index is per_k * k + per_j * j + rest.
  Wide per_k_ = 0;
  Wide per_j_ = 0;
  Term rest_;
};

}  // namespace redist::verifier
