#pragma once

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "support/generators.hpp"

namespace redist::testing {

/// For comparing costs that differ by rounding alone.
inline constexpr double kSlack = 1 + 1e-9;

/// A Pick that RapidCheck records and shrinks.
inline int shrinking(int least, int most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1));
}

}  // namespace redist::testing
