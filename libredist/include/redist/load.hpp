// Tensors of numbers in files. The name's ending tells the format: Matrix Market for .mtx and
// FROSTT for .tns, each perhaps with .gz, and otherwise NumPy's .npy. docs/sparse.md is the manual.
#pragma once

#include <memory>
#include <string>

#include "redist/sparse.hpp"

namespace redist {
namespace detail {

class TensorFile {
 public:
  /// Collective.
  TensorFile(const Grid& grid, const std::string& path);

  /// Collective, and only once.
  template <class T, class... Its>
  Tensor<T> read(Tensor<T>* /*kind*/, const Its&... algebra) const {
    return filled(Tensor<T>(Layout(grid_, shape()), algebra...));
  }
  template <class T, class... Its>
  SparseTensor<T> read(SparseTensor<T>* /*kind*/, const Its&... algebra) const {
    return filled(SparseTensor<T>(Layout::sparse(grid_, shape()), algebra...));
  }

  std::vector<std::int64_t> shape() const;
  Element type() const;
  /// Collective, and only once.
  void read_into(const AnyTensor& tensor) const;

 private:
  struct Contents;

  template <class Loaded>
  Loaded filled(Loaded tensor) const {
    read_into(AnyTensors::of(tensor));
    return tensor;
  }

  Grid grid_;
  std::shared_ptr<Contents> contents_;
};

void save_tensor(const AnyTensor& tensor, const std::string& path);

}  // namespace detail

/// Collective. `Loaded` is a Tensor or a SparseTensor, whatever the format, and gets the usual
/// layout for the file's shape. Numbers are converted to its type.
template <class Loaded>
Loaded load(const Grid& grid, const std::string& path) {
  return detail::TensorFile(grid, path).read(static_cast<Loaded*>(nullptr));
}

/// What a sparse file lacks is the algebra's zero.
template <class Loaded, class T>
Loaded load(const Grid& grid, const std::string& path, const Monoid<T>& algebra) {
  return detail::TensorFile(grid, path).read(static_cast<Loaded*>(nullptr), algebra);
}

/// Collective. The file appears whole or not at all.
template <detail::Number T>
void save(const Tensor<T>& tensor, const std::string& path) {
  detail::save_tensor(detail::AnyTensors::of(tensor), path);
}

template <detail::Number T>
void save(const SparseTensor<T>& tensor, const std::string& path) {
  detail::save_tensor(detail::AnyTensors::of(tensor), path);
}

}  // namespace redist
