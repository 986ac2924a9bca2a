// Block sparsity by conserved charges. docs/sectors.md is the manual.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace redist {

/// Consecutive indices of a mode that have one charge, which is a list of whole numbers.
struct Range {
  std::int64_t length = 0;
  std::vector<std::int64_t> charge{};
};

/// A tensor keeps only the elements whose indices' signed charges add up to its own.
struct Sectors {
  /// Each mode's ranges, in their order.
  std::vector<std::vector<Range>> modes{};
  /// For each mode '+' or '-', or '0' if its charges do not count.
  std::string signs{};
  /// The tensor's own; by default zero.
  std::vector<std::int64_t> charge{};
  /// For each number of a charge, what it is taken modulo; 0, the default, for an integer.
  std::vector<std::int64_t> moduli{};
};

}  // namespace redist
