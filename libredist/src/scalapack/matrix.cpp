#include "scalapack/matrix.hpp"

#include <fmt/format.h>

#include "scalapack/blacs.h"

namespace redist::detail {

Matrix::Fault Matrix::fault() const {
  for (int mode = 0; mode < 2; ++mode) {
    if (size[mode] < 0) return Fault::size;
    if (blocks[mode] < 1) return Fault::blocks;
    if (sources[mode] < 0 || sources[mode] >= grid[mode]) return Fault::sources;
    if (first[mode] < 1 || Index{first[mode]} - 1 + size[mode] > extents[mode])
      return Fault::bounds;
  }
  return Fault::none;
}

std::string Matrix::describe_fault() const {
  if (fault() == Fault::size) return "M or N is negative";
  if (fault() == Fault::blocks) return "its block sizes must be at least 1";
  if (fault() == Fault::sources) return "RSRC or CSRC is outside its grid";
  return fmt::format("{} x {} elements at ({}, {}) do not fit its {} x {}", size[0], size[1],
                     first[0], first[1], extents[0], extents[1]);
}

Sighting::Sighting(const int* descriptor, const int* i, const int* j, Pair size) {
  matrix.size = size;
  if (descriptor == nullptr || descriptor[1] < 0) return;
  Cblacs_gridinfo(descriptor[1], &matrix.grid[0], &matrix.grid[1], &place[0], &place[1]);
  if (!is_inside() || i == nullptr || j == nullptr) return;
  matrix.extents = {descriptor[2], descriptor[3]};
  matrix.blocks = {descriptor[4], descriptor[5]};
  matrix.sources = {descriptor[6], descriptor[7]};
  matrix.first = {*i, *j};
  leading = descriptor[8];
}

LocalPart::LocalPart(const Sighting& seen, const void* array, Index element_size)
    : strides{element_size, element_size * seen.leading} {
  if (!seen.is_inside() || !seen.matrix.is_sound()) return;
  Index offset = 0;
  for (int mode = 0; mode < 2; ++mode) {
    const ModeMap whole = seen.matrix.whole(mode);
    const Index first = seen.matrix.first[mode] - 1;
    const Index before = whole.count_below(seen.place[mode], first);
    extents[mode] = whole.count_below(seen.place[mode], first + seen.matrix.size[mode]) - before;
    offset += before * strides[mode];
  }
  if (array != nullptr && size() > 0)
    data = static_cast<std::byte*>(const_cast<void*>(array)) + offset;
}

}  // namespace redist::detail
