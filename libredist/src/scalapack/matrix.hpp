// Sub-matrices as ScaLAPACK's arguments describe them.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "copy/box.hpp"
#include "layout/mode_map.hpp"
#include "redist/element.hpp"

namespace redist::detail {

/// For rows, and for columns.
using Pair = std::array<int, 2>;

/// What all processes of a matrix's grid agree on. The sub-matrix starts at `first`, from 1.
struct Matrix {
  Pair grid, extents, blocks, sources, first, size;

  /// What is wrong with it, if anything.
  enum class Fault { none, size, blocks, sources, bounds };
  Fault fault() const;
  bool is_sound() const { return fault() == Fault::none; }
  std::string describe_fault() const;
  ModeDistribution dealing(int mode) const {
    return {.over = {mode}, .block = blocks[mode], .alignment = sources[mode]};
  }
  ModeMap whole(int mode) const { return {dealing(mode), grid[mode], extents[mode]}; }
  ModeMap part(int mode) const {
    return whole(mode).window({first[mode] - 1, first[mode] - 1 + size[mode]});
  }

  bool operator==(const Matrix&) const = default;
};

/// One process's view of a matrix. Outside its grid, none of the arguments but the context counts.
struct Sighting {
  Pair place{-1, -1};
  int leading = 0;
  Matrix matrix{};

  Sighting() = default;
  /// `descriptor` has nine entries.
  Sighting(const int* descriptor, const int* i, const int* j, Pair size);

  bool is_inside() const {
    return place[0] >= 0 && place[0] < matrix.grid[0] && place[1] >= 0 && place[1] < matrix.grid[1];
  }
};

/// A process's elements of a sub-matrix.
struct LocalPart {
  std::byte* data = nullptr;
  std::array<Index, 2> extents{};
  /// In bytes.
  std::array<Index, 2> strides{};

  LocalPart() = default;
  /// Empty outside the grid, and for a matrix with a fault.
  LocalPart(const Sighting& seen, const void* array, Index element_size);

  Index size() const { return extents[0] * extents[1]; }
};

/// B = alpha * op(A) + beta * B on sub-matrices, as one process calls it. Arrays of two are for A
/// and B.
struct MatrixCall {
  Element element;
  std::array<Sighting, 2> seen;
  std::array<const void*, 2> arrays;
  bool transposes = false;
  bool conjugates = false;
  /// Null for 1, and null for 0.
  const void* alpha = nullptr;
  const void* beta = nullptr;

  LocalPart part(int side) const { return {seen[side], arrays[side], element.size}; }
  /// The mode of B that a mode of A goes to.
  int mode_in_b(int mode) const { return transposes ? 1 - mode : mode; }
};

/// A matrix, and the rank at each place of its grid, rows fastest.
struct SeatedMatrix {
  Matrix matrix;
  std::vector<int> ranks;
};

}  // namespace redist::detail
