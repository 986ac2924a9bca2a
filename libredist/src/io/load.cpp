// The public load and save.
#include "redist/load.hpp"

#include <fmt/format.h>

#include "algebra/numbers.hpp"
#include "exec/access.hpp"
#include "io/npy_tensor.hpp"
#include "io/sparse_tensor_file.hpp"

namespace redist::detail {
namespace {

/// In elements, for a contiguous tile in the order of a file.
Shape strides_in(const NpyHeader& file, const LayoutState& layout) {
  const PerMode<Index> strides = contiguous_strides(layout.local_shape(), file.memory_order(), 1);
  return {strides.begin(), strides.begin() + layout.partition.order()};
}

Index local_points(const LayoutState& layout) {
  return layout.holder() ? volume(layout.local_shape()) : 0;
}

/// As a Tensor's own memory is.
NpyHeader header_for(const AnyTensor& tensor) {
  return {{tensor.algebra.kind, tensor.algebra.size}, true, tensor.layout.shape()};
}

void copy_tile(const LayoutState& layout, const Algebra& algebra, const std::byte* from,
               const Shape& from_strides, std::byte* to, const Shape& to_strides) {
  Box box;
  const Shape extents = layout.local_shape();
  for (std::size_t mode = 0; mode < extents.size(); ++mode)
    box.add({extents[mode], from_strides[mode] * algebra.size, to_strides[mode] * algebra.size});
  if (local_points(layout) > 0) Copier(algebra).copy(box, from, to);
}

}  // namespace

struct TensorFile::Contents {
  std::string name;
  Element type{};
  std::optional<File> npy{};
  NpyHeader header{};
  SparseFile sparse{};
};

TensorFile::TensorFile(const Grid& grid, const std::string& path)
    : grid_(grid), contents_(std::make_shared<Contents>()) {
  require_running_mpi();
  const Communicator& everyone = Access::state(grid)->communicator();
  everyone.require_agreement("the file's name", path);
  Contents& file = *contents_;
  file.name = printable(path, 4096);
  if (sparse_format_of(path)) {
    file.sparse = read_sparse_file(everyone, path);
    file.header.shape = file.sparse.shape;
    file.type = file.sparse.type;
    return;
  }
  everyone.fail_together(
      [&] { file.header = read_npy_header(file.npy.emplace(path, File::Mode::read)); });
  everyone.require_agreement("the file's header", format_npy_header(file.header));
  file.type = file.header.dtype.element();
}

std::vector<std::int64_t> TensorFile::shape() const { return contents_->header.shape; }

Element TensorFile::type() const { return contents_->type; }

void TensorFile::read_into(const AnyTensor& tensor) const {
  Contents& file = *contents_;
  const Algebra& algebra = tensor.algebra;
  if (!file.type.is_number() || !algebra.is_number() ||
      (file.type.kind == 'c' && algebra.kind != 'c'))
    throw InputError(fmt::format("{} holds {}, which cannot be loaded as {}", file.name,
                                 name_of(file.type), name_of(algebra.element())));
  const LayoutState& layout = Access::state(tensor.layout);
  if (!file.npy && tensor.sparse != nullptr)
    return fill_tile(std::move(file.sparse), *tensor.sparse);
  const Shape own_strides = tensor.sparse == nullptr && tensor.dense->is_borrowed
                                ? tensor.dense->strides
                                : strides_in(header_for(tensor), layout);
  if (!file.npy) {
    SparseTile tile(layout, algebra);
    fill_tile(std::move(file.sparse), tile);
    return tile.write_dense(tensor.dense->first.get(), own_strides);
  }
  const Index points = local_points(layout);
  const Buffer buffer =
      layout.grid->allocate(saturating_product(points, std::max(file.type.size, algebra.size)));
  read_npy_tile(*file.npy, file.header, layout, buffer.data());
  if (file.header.dtype.swapped)
    file.header.dtype.swap_bytes(buffer.data(), points * file.type.size);
  if (file.type != algebra.element()) convert_in_place(buffer.data(), points, file.type, algebra);
  const Shape strides = strides_in(file.header, layout);
  if (tensor.sparse != nullptr) return tensor.sparse->read_dense(buffer.data(), strides);
  copy_tile(layout, algebra, buffer.data(), strides, tensor.dense->first.get(), own_strides);
}

void save_tensor(const AnyTensor& tensor, const std::string& path) {
  require_running_mpi();
  const LayoutState& layout = Access::state(tensor.layout);
  const Communicator& everyone = layout.grid->communicator();
  const NpyHeader header = header_for(tensor);
  const std::optional<SparseFormat> format = sparse_format_of(path);
  everyone.require_agreement("what to save", fmt::format("{} of {} in {}", to_string(layout),
                                                         name_of(tensor.algebra.element()), path));
  if (!layout.folds.empty() || layout.sectors)
    throw InputError("a tensor that is packed or in sectors cannot be saved\nUnpack it first.");
  format ? check_fit(*format, layout.partition.order(), tensor.algebra.element())
         : check_shape(header.shape, tensor.algebra.size);
  Draft draft(everyone, path);
  const bool is_borrowed = tensor.dense != nullptr && tensor.dense->is_borrowed;
  std::byte* data = tensor.dense != nullptr ? tensor.dense->first.get() : nullptr;
  if (format && tensor.sparse != nullptr) {
    write_sparse_file(draft, path, *tensor.sparse);
  } else if (format) {
    SparseTile tile(layout, tensor.algebra);
    tile.read_dense(data, is_borrowed ? tensor.dense->strides : strides_in(header, layout));
    write_sparse_file(draft, path, tile);
  } else {
    const bool needs_copy = is_borrowed || tensor.sparse != nullptr;
    const Buffer copy =
        layout.grid->allocate(needs_copy ? local_points(layout) * tensor.algebra.size : 0);
    if (is_borrowed)
      copy_tile(layout, tensor.algebra, data, tensor.dense->strides, copy.data(),
                strides_in(header, layout));
    if (tensor.sparse != nullptr)
      tensor.sparse->write_dense(copy.data(), strides_in(header, layout));
    write_npy_tensor(draft, header, layout, needs_copy ? copy.data() : data);
  }
  draft.commit();
}

}  // namespace redist::detail
