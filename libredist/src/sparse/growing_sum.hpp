// A sum of tidy lists that is never in memory twice.
#pragma once

#include "sparse/nonzeros.hpp"

namespace redist::detail {

/// It is kept in short runs, each after the one before, and a term changes them one at a time.
class GrowingSum {
 public:
  GrowingSum(int order, Algebra algebra, Index run_bytes)
      : order_(order), algebra_(std::move(algebra)), run_bytes_(run_bytes) {}

  Index bytes() const { return bytes_; }
  /// What `add` may need besides the term.
  Index bytes_to_add(const Nonzeros& term) const;

  void add(const SharedNonzeros& term);
  /// Leaves nothing. It needs one run more.
  SharedNonzeros take();

 private:
  void append(const SharedNonzeros& run);

  int order_;
  Algebra algebra_;
  Index run_bytes_;
  std::vector<SharedNonzeros> runs_;
  Index bytes_ = 0;
};

}  // namespace redist::detail
