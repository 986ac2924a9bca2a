#pragma once

#include "redist/redist.h"

namespace redist::detail {

/// Also sets redist_last_error().
int status_of_current_exception() noexcept;

template <class Work>
int status_of(const Work& work) noexcept {
  try {
    work();
    return REDIST_SUCCESS;
  } catch (...) {
    return status_of_current_exception();
  }
}

}  // namespace redist::detail
