// One operation on files, as the matrix product C(H,I,J) = sum_K A(H,I,K) B(H,J,K) of groups of
// indices. Without B, it is C(H) = sum_K A(H,K).
#pragma once

#include <array>

#include "contract/statements.hpp"
#include "io/npy_header.hpp"

namespace redist::detail {

inline constexpr int kGroupH = 0;
inline constexpr int kGroupI = 1;
inline constexpr int kGroupJ = 2;
inline constexpr int kGroupK = 3;
inline constexpr int kGroups = 4;
template <class T>
using ByGroup = std::array<T, kGroups>;

inline constexpr int kTensorC = 0;
inline constexpr int kTensorA = 1;
inline constexpr int kTensorB = 2;

constexpr int group_missing_from(int tensor) { return kGroupK - tensor; }

struct StoredMode {
  int group;
  /// Among the group's indices.
  int place;
  /// In elements of the file.
  Index stride;
};

struct StoredTensor {
  /// "A^ik"
  std::string label;
  int file;
  Index element_size;
  double elements;
  /// From the fastest in the file. A diagonal has one for a repeated index.
  std::vector<StoredMode> modes{};
};

struct FileProduct {
  /// A product, or a function that gives its input.
  Operation operation;
  Element element;
  std::vector<StoredTensor> tensors{};
  ByGroup<std::string> letters{};
  ByGroup<Shape> extents{};

  bool multiplies() const { return tensors.size() == 3; }
  /// It only reorders elements.
  bool copies() const { return !multiplies() && letters[kGroupK].empty(); }
  double points() const;
};

/// The operations of a contraction that was lowered for one process. `files` has a header for each
/// given tensor, and gains one for each temporary. Diagonals are read where they lie.
std::vector<FileProduct> file_products(const Statements& statements, std::vector<NpyHeader>& files);

}  // namespace redist::detail
