// One operation on files, with its indices in their groups.
#pragma once

#include "contract/language/statements.hpp"
#include "io/npy_header.hpp"

namespace redist::detail {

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
  Storage storage;
  /// From the fastest in the file. A diagonal has one for a repeated index.
  std::vector<StoredMode> modes{};
};

struct FileProduct {
  /// A product, or a function that gives its input.
  Operation operation;
  LocalPrices prices;
  std::vector<StoredTensor> tensors{};
  ByGroup<std::string> letters{};
  ByGroup<Shape> extents{};

  const Algebra& algebra() const { return operation.formula.algebra; }
  /// Of so many of a tensor's points in memory, and in its file.
  double bytes(int tensor, double points) const {
    return tensors[tensor].storage.bytes(points, algebra().element());
  }
  double file_bytes(int tensor, double points) const {
    return tensors[tensor].storage.bytes(points, {tensors[tensor].element_size});
  }
  bool multiplies() const { return tensors.size() == 3; }
  /// It only reorders elements.
  bool copies() const { return !multiplies() && letters[kSummed].empty(); }
  double points() const;
};

/// The operations of a contraction that was lowered for one process. `files` has a header for each
/// given tensor, and gains one for each temporary. Diagonals are read where they lie.
std::vector<FileProduct> file_products(const Statements& statements, std::vector<NpyHeader>& files);

}  // namespace redist::detail
