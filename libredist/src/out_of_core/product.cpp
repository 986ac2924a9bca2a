#include "out_of_core/product.hpp"

#include <algorithm>

#include "storage/diagonal.hpp"

namespace redist::detail {
namespace {

/// Where a tensor's elements lie.
struct FileView {
  int file;
  Shape strides;
  /// Of a diagonal, how the file's modes are written.
  std::string label{};
};

std::string label_of(const Mention& mention, const Statements& statements) {
  return statements.tensors[mention.tensor].name + (mention.indices.empty() ? "" : "^") +
         mention.indices;
}

FileProduct product_of(const Operation& operation, const Statements& statements,
                       const std::vector<FileView>& views, const std::vector<NpyHeader>& files) {
  FileProduct product{operation, statements.local_prices(operation)};
  if (operation.kind == OperationKind::move) product.operation.kind = OperationKind::function;
  const std::string indices = operation.indices();
  // An empty result needs nothing of its operands, however long their other indices are.
  const bool is_empty = volume(statements.tensors[operation.target().tensor].shape) == 0;
  const Shape extents = is_empty ? Shape(indices.size(), 0) : statements.extents(operation);
  for (std::size_t index = 0; index < indices.size(); ++index) {
    const int group = operation.group_of(indices[index]);
    product.letters[group] += indices[index];
    product.extents[group].push_back(extents[index]);
  }
  for (const Mention& mention : operation.tensors) {
    const FileView& view = views[mention.tensor];
    StoredTensor tensor{view.label.empty() ? label_of(mention, statements) : view.label, view.file,
                        files[view.file].dtype.size,
                        static_cast<double>(volume(picked(extents, indices, mention.indices))),
                        statements.tensors[mention.tensor].storage};
    for (const int mode : ModeOrder::by_stride(view.strides)) {
      const int group = operation.group_of(mention.indices[mode]);
      tensor.modes.push_back({group,
                              static_cast<int>(product.letters[group].find(mention.indices[mode])),
                              view.strides[mode]});
    }
    product.tensors.push_back(std::move(tensor));
  }
  return product;
}

}  // namespace

double FileProduct::points() const {
  double product = 1;
  for (const Shape& group : extents) product *= static_cast<double>(volume(group));
  return product;
}

std::vector<FileProduct> file_products(const Statements& statements,
                                       std::vector<NpyHeader>& files) {
  const Dtype dtype = files.back().dtype;
  std::vector<FileView> views;
  for (const TensorInfo& tensor : statements.tensors) {
    const Dtype type{tensor.algebra.kind, tensor.algebra.size};
    if (tensor.role == Role::temporary) files.push_back({.dtype = type, .shape = tensor.shape});
    const int file = count_of(views);
    // The strides of an empty tensor are never used, and could overflow.
    const Shape shape = volume(tensor.shape) > 0 ? tensor.shape : Shape(tensor.shape.size(), 1);
    const PerMode<Index> strides = contiguous_strides(shape, files[file].memory_order(), 1);
    views.push_back({file, Shape(strides.begin(), strides.begin() + count_of(shape))});
  }
  std::vector<FileProduct> products;
  for (const Operation& operation : statements.operations) {
    // The result starts as zeros, and elements without bytes need no copying.
    if (operation.tensors.size() == 1 || dtype.size == 0) continue;
    if (operation.kind != OperationKind::diagonal) {
      products.push_back(product_of(operation, statements, views, files));
      continue;
    }
    const Mention& input = operation.tensors[1];
    FileView& view = views[operation.target().tensor];
    view = {views[input.tensor].file,
            Diagonal(input.indices, views[input.tensor].strides).strides(),
            label_of(input, statements)};
  }
  return products;
}

}  // namespace redist::detail
