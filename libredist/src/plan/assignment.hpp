#pragma once

#include <vector>

namespace redist::detail {

/// For each row of `weights`, a column of its own, so that the sum is greatest. The Hungarian
/// method: rows² × columns steps at worst. There must be no fewer columns than rows.
std::vector<int> heaviest_assignment(const std::vector<std::vector<double>>& weights);

}  // namespace redist::detail
