// Charges on a tensor's indices, and the laws that say which of its elements can be nonzero.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "layout/folds.hpp"
#include "redist/sectors.hpp"

namespace redist::detail {

/// Its numbers are its components. Those with a modulus lie in [0, modulus).
using Charge = Shape;

/// sum += times * term
void add_charge(Charge& sum, const Charge& term, const Shape& moduli, Index times = 1);

/// A mode's ranges.
struct Cut {
  Shape moduli{};
  /// By range.
  Shape ends{};
  std::vector<Charge> charges{};

  int range_of(Index index) const;
  const Charge& charge_of(Index index) const { return charges[range_of(index)]; }
  bool operator==(const Cut&) const = default;
};
using SharedCut = std::shared_ptr<const Cut>;

inline bool are_alike(const SharedCut& a, const SharedCut& b) {
  return a == b || (a && b && *a == *b);
}

/// The sum over the modes of weight * (one component of the index's charge) is the total.
struct Law {
  int component = 0;
  Index modulus = 0;
  Shape weights{};
  Index total = 0;
};

/// An element that breaks a law is zero, and is not stored. The modes of a group are alike in both.
struct Charges {
  /// By mode, and null where charges do not count. Empty for a dense tensor.
  std::vector<SharedCut> cuts{};
  std::vector<Law> laws{};

  SharedCut cut(int mode) const { return cuts.empty() ? nullptr : cuts[mode]; }
  // By law.
  Shape moduli() const;
  Charge totals() const;
  /// What a mode with this charge, or a group that starts there, adds to each law's sum.
  Charge weighed(int mode, const Charge& charge) const;
};

// They throw InputError.
Shape shape_of(const Sectors& sectors);
Charges charges_of(const Sectors& sectors, const Folds& folds);

std::string to_string(const Cut& cut);
/// All of it, for comparing.
std::string to_string(const Charges& charges);

/// Calls visit(an option for each place) wherever their charges add up to the total. The calls come
/// in rising order, with the first place fastest.
void for_each_allowed(const std::vector<std::vector<Charge>>& options, const Shape& moduli,
                      const Charge& total, const std::function<void(std::span<const int>)>& visit);

}  // namespace redist::detail
