// Each fuzz target defines fuzz(). Any input must give a result that reads back the same, or an
// InputError; everything else is a finding.
#pragma once

#include <cstdlib>
#include <string_view>

void fuzz(std::string_view input);

inline void require(bool holds) {
  if (!holds) std::abort();
}
