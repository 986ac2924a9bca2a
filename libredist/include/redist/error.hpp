#pragma once

#include <stdexcept>

namespace redist {

/// Everything that libredist throws. A collective call throws it on every rank.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The request itself is at fault: its notation, sizes, files or arguments.
class InputError : public Error {
 public:
  using Error::Error;
};

}  // namespace redist
