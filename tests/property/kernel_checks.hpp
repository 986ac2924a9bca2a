// What the tests of the copy kernels share.
#pragma once

#include "property/property.hpp"
#include "support/each_instruction_set.hpp"

namespace redist::testing {

using Bytes = std::vector<std::byte>;

inline void logging_each_instruction_set(const std::function<void()>& check) {
  on_each_instruction_set([&](const char* name) {
    RC_LOG() << name << ' ';
    check();
  });
}

inline Bytes noise(Index size, int seed) {
  const Pick pick = seeded(seed);
  Bytes bytes(size);
  for (std::byte& byte : bytes) byte = static_cast<std::byte>(pick(0, 255));
  return bytes;
}

}  // namespace redist::testing
