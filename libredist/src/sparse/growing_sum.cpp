#include "sparse/growing_sum.hpp"

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include <algorithm>
#include <utility>

namespace redist::detail {

Index GrowingSum::bytes_to_add(const Nonzeros& term) const {
  return term.bytes() + (runs_.empty() ? 0 : term.bytes() + std::min(bytes_, run_bytes_));
}

void GrowingSum::append(const SharedNonzeros& run) {
  const Index length = std::max<Index>(run_bytes_ / std::max<Index>(run->bytes(1), 1), 1);
  for (Index first = 0; first < run->count(); first += std::min(length, run->count()))
    runs_.push_back(part_of(run, {first, first + std::min(length, run->count() - first)}));
  bytes_ += run->bytes();
}

void GrowingSum::add(const SharedNonzeros& term) {
  std::vector<SharedNonzeros> before = std::exchange(runs_, {});
  bytes_ = 0;
  if (before.size() == 1) return append(sum_of_tidy(before[0], term, algebra_));
  Index added = 0;
  for (SharedNonzeros& run : before) {
    const Index* last = run->index(run->count() - 1);
    Index end = first_from(*term, last, order_);
    if (end < term->count() && compare_indices(term->index(end), last, order_) == 0) ++end;
    append(end == added ? run : sum_of_tidy(run, part_of(term, {added, end}), algebra_));
    run.reset();
    added = end;
  }
  append(part_of(term, {added, term->count()}));
}

SharedNonzeros GrowingSum::take() {
  [[maybe_unused]] constexpr int kRunsBetweenTrims = 4;
  std::vector<SharedNonzeros> runs = std::exchange(runs_, {});
  bytes_ = 0;
  if (runs.size() == 1) return runs[0];
  Index count = 0;
  for (const SharedNonzeros& run : runs) count += run->count();
  // Its pages are taken as they are written.
  Nonzeros all(order_, algebra_.size, count);
  for (SharedNonzeros& run : runs) {
    all.append(*run, {0, run->count()});
    run.reset();
#ifdef __GLIBC__
    // The heap would keep the runs' pages, and the sum would be in memory twice.
    if ((&run - runs.data()) % kRunsBetweenTrims == 0) malloc_trim(0);
#endif
  }
  return shared(std::move(all));
}

}  // namespace redist::detail
