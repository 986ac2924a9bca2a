// Whether strided views share memory. Interleaved views, such as two blocks of one matrix, do not.
#pragma once

#include <cstddef>
#include <span>

#include "support/index.hpp"

namespace redist::detail {

struct Footprint {
  const std::byte* data;
  std::span<const Index> extents;
  /// In bytes.
  std::span<const Index> strides;
  Index element_size;
};

// The question is NP-hard in general. Both answer true where a fixed amount of work cannot tell,
// which takes strides that no ordinary array has.
bool may_overlap(const Footprint& a, const Footprint& b);
bool may_overlap_itself(const Footprint& view);

}  // namespace redist::detail
