#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <string>

#include "redist/error.hpp"

namespace redist::testing {

/// The message of the error that `work` throws.
template <class Expected = InputError>
std::string error_of(const std::function<void()>& work) {
  try {
    work();
  } catch (const Expected& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

inline ::testing::AssertionResult mentions(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return ::testing::AssertionSuccess();
  return ::testing::AssertionFailure() << "'" << part << "' is not in:\n" << text;
}

}  // namespace redist::testing
