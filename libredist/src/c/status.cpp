#include "c/status.hpp"

#include <array>
#include <cstdio>
#include <new>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Of fixed size, so that reporting an error cannot fail.
thread_local std::array<char, 4096> last_error{};

int failed(int status, const char* message) {
  (void)std::snprintf(last_error.data(), last_error.size(), "%s", message);
  return status;
}

}  // namespace

int status_of_current_exception() noexcept {
  try {
    throw;
  } catch (const InputError& error) {
    return failed(REDIST_BAD_INPUT, error.what());
  } catch (const std::bad_alloc&) {
    return failed(REDIST_FAILURE, "out of memory");
  } catch (const std::exception& error) {
    return failed(REDIST_FAILURE, error.what());
  } catch (...) {
    return failed(REDIST_FAILURE, "an unknown error");
  }
}

}  // namespace redist::detail

const char* redist_last_error() { return redist::detail::last_error.data(); }
