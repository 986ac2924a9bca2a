#pragma once

#include <gtest/gtest.h>

#include <algorithm>

#include "rules/rule_file.hpp"
#include "support/index.hpp"

namespace redist::testing {

/// A suite that runs once for each file in rules/.
class RuleSuite : public ::testing::TestWithParam<int> {
 protected:
  static const detail::Rule& rule() { return detail::shipped_rules()[GetParam()]; }
};

inline auto all_rules() { return ::testing::Range(0, detail::count_of(detail::shipped_rules())); }

inline std::string rule_name(const ::testing::TestParamInfo<int>& test) {
  std::string name = detail::shipped_rules()[test.param].name + "_" + std::to_string(test.param);
  std::replace_if(
      name.begin(), name.end(), [](char c) { return std::isalnum(c) == 0; }, '_');
  return name;
}

}  // namespace redist::testing
