#include "copy/aliasing.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <numeric>

namespace redist::detail {
namespace {

/// Decides whether the sum of stride * x over the terms, each x in [0, most], can fall in a range.
class BoundedSum {
 public:
  /// Adds a term with x in [least, most], and returns what its lowest value contributes.
  Index add(Index stride, Index least, Index most) {
    const Index lowest = std::min(stride * least, stride * most);
    if (stride == 0 || most == least) return lowest;
    Term* end = terms_.data() + count_;
    Term* at = std::find_if(terms_.data(), end,
                            [&](const Term& t) { return t.stride >= std::abs(stride); });
    if (at == end || at->stride != std::abs(stride)) {
      std::move_backward(at, end, end + 1);
      *at = {std::abs(stride), 0, 0, 0};
      ++count_;
    }
    at->most += most - least;
    return lowest;
  }

  bool may_reach(Index low, Index high) {
    for (int i = 0; i < count_; ++i) {
      const Term before = i == 0 ? Term{0, 0, 0, 0} : terms_[i - 1];
      terms_[i].reach_below = before.reach_below + before.stride * before.most;
      terms_[i].divisor = std::gcd(before.divisor, terms_[i].stride);
    }
    return search(count_ - 1, low, high);
  }

 private:
  struct Term {
    Index stride;
    Index most;
    /// The largest sum of the terms with smaller strides.
    Index reach_below;
    /// Divides this stride and all smaller ones.
    Index divisor;
  };

  bool search(int index, Index low, Index high) {
    if (high < 0) return false;
    if (low <= 0 || --work_ < 0) return true;
    if (index < 0) return false;
    const Term& term = terms_[index];
    if (high / term.divisor * term.divisor < low) return false;
    const Index first = ceil_div(std::max<Index>(low - term.reach_below, 0), term.stride);
    for (Index x = first; x <= std::min(term.most, high / term.stride); ++x) {
      if (search(index - 1, low - x * term.stride, high - x * term.stride)) return true;
    }
    return false;
  }

  /// By rising stride.
  std::array<Term, std::size_t{2} * kMaxTensorOrder> terms_;
  int count_ = 0;
  Index work_ = 10'000'000;
};

bool is_empty(const Footprint& view) {
  return std::find(view.extents.begin(), view.extents.end(), 0) != view.extents.end();
}

}  // namespace

bool may_overlap(const Footprint& a, const Footprint& b) {
  if (is_empty(a) || is_empty(b)) return false;
  // An element of a, less one of b, starts at `lowest` plus the sum.
  BoundedSum sum;
  auto lowest = static_cast<Index>(reinterpret_cast<std::uintptr_t>(a.data) -
                                   reinterpret_cast<std::uintptr_t>(b.data));
  for (int mode = 0; mode < count_of(a.extents); ++mode) {
    lowest += sum.add(a.strides[mode], 0, a.extents[mode] - 1);
  }
  for (int mode = 0; mode < count_of(b.extents); ++mode) {
    lowest += sum.add(b.strides[mode], 1 - b.extents[mode], 0);
  }
  return sum.may_reach(1 - a.element_size - lowest, b.element_size - 1 - lowest);
}

bool may_overlap_itself(const Footprint& view) {
  if (is_empty(view)) return false;
  // Two distinct elements differ last in some mode; call the one that is further along it first.
  for (int last = 0; last < count_of(view.extents); ++last) {
    if (view.extents[last] == 1) continue;
    BoundedSum sum;
    Index lowest = sum.add(view.strides[last], 1, view.extents[last] - 1);
    for (int mode = 0; mode < last; ++mode) {
      lowest += sum.add(view.strides[mode], 1 - view.extents[mode], view.extents[mode] - 1);
    }
    if (sum.may_reach(1 - view.element_size - lowest, view.element_size - 1 - lowest)) return true;
  }
  return false;
}

}  // namespace redist::detail
