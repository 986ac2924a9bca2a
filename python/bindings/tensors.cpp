// Tensors' memory, their moves and elements, and files.
#include "tensors.hpp"

#include "algebra/numbers.hpp"
#include "arrays.hpp"
#include "io/sparse_header.hpp"
#include "redist/files.hpp"
#include "spare_tiles.hpp"

namespace redist::python {
namespace {

detail::AnyTensor any_of(const HeldTensor& tensor) {
  if (!tensor.sparse) return {tensor.layout, tensor.algebra, &tensor.dense};
  return {tensor.layout, tensor.algebra, nullptr, tensor.sparse->tile().get()};
}

nb::object allocate(const Layout& layout, const detail::Algebra& algebra, bool needs_zeros) {
  std::shared_ptr<std::byte> tile;
  {
    const nb::gil_scoped_release release;
    tile = reuse_or_allocate_tile(layout, algebra, needs_zeros);
  }
  const std::size_t bytes = layout.local_size() * algebra.size;
  return bytes == 0 ? nb::none() : array_of_bytes(tile, bytes);
}

HeldTensor borrow(const Layout& layout, const detail::Algebra& algebra, nb::handle array,
                  const std::string& name) {
  const auto held = std::make_shared<HeldArray>(array);
  const nb::gil_scoped_release release;
  detail::TileMemory tile =
      detail::borrow_tile(layout, algebra.element(), held->view(), held->is_writable());
  tile.first = {held, tile.first.get()};
  return {layout, algebra, name, tile};
}

/// Sums are in `algebra`.
void move_between(const HeldTensor& source, const HeldTensor& target, const Options& options,
                  const detail::Algebra& algebra) {
  if (source.sparse || target.sparse) return move_nonzeros(any_of(source), any_of(target), options);
  const bool converts = source.algebra.element() != target.algebra.element();
  move_once(source.layout, target.layout, options, algebra,
            converts ? carried_over(algebra, target.algebra.element()) : algebra,
            {detail::Tensors::view_of(source.dense), detail::Tensors::view_of(target.dense)});
}

void repack_into(const HeldTensor& source, const HeldTensor& target, bool packs) {
  repack(source.layout, target.layout, source.algebra,
         {detail::Tensors::view_of(source.dense), detail::Tensors::view_of(target.dense)}, packs);
}

template <detail::ElementOperation Operation>
void access(const HeldTensor& tensor, nb::handle key_array, nb::handle value_array) {
  const HeldArray keys(key_array);
  const HeldArray values(value_array);
  const nb::gil_scoped_release release;
  detail::access_elements(
      tensor.layout,
      {Operation, tensor.algebra.element(), detail::Tensors::view_of(tensor.dense),
       static_cast<const std::int64_t*>(keys.data()), keys.size(), values.data(), values.size()});
}

void add_nonzeros(const HeldTensor& tensor, nb::handle index_array, nb::handle value_array) {
  const HeldArray indices(index_array);
  const HeldArray values(value_array);
  const nb::gil_scoped_release release;
  tensor.sparse.value().accumulate(
      {static_cast<const std::int64_t*>(indices.data()), static_cast<std::size_t>(indices.size())},
      values.data(), values.size());
}

std::pair<nb::object, nb::object> own_nonzeros(const HeldTensor& tensor) {
  const detail::UntypedSparseTensor& sparse = tensor.sparse.value();
  return {copy_of_bytes(sparse.indices().data(), sparse.indices().size_bytes()),
          copy_of_bytes(sparse.values(), sparse.local_nonzeros() * tensor.algebra.size)};
}

void drop_below(const HeldTensor& tensor, double threshold) {
  detail::with_number_type(tensor.algebra.element(), [&]<class T>(T) {
    tensor.sparse.value().filter([&](std::span<const std::int64_t>, const void* value) {
      return !detail::is_below(*static_cast<const T*>(value), threshold);
    });
  });
}

std::string contract_named_files(MPI_Fint communicator, const std::string& subscripts,
                                 const std::vector<std::string>& inputs, const std::string& output,
                                 const Options& options, const std::string& semiring,
                                 const std::string& scratch) {
  return contract_files(MPI_Comm_f2c(communicator), subscripts, inputs, output, options,
                        {.scratch = scratch, .semiring = semiring})
      .description;
}

}  // namespace

void bind_tensors(nb::module_& module) {
  using detail::ElementOperation;
  using detail::TensorFile;
  module.def("allocate", allocate);
  module.def("contract_files", contract_named_files, WithoutGil());
  module.def("is_sparse_file",
             [](const std::string& path) { return detail::sparse_format_of(path).has_value(); });

  nb::class_<HeldTensor>(module, "Tensor")
      .def_static("borrow", borrow)
      .def_static(
          "sparse",
          [](const Layout& layout, const detail::Algebra& algebra, const std::string& name) {
            return HeldTensor{layout, algebra, name, {}, {{layout, algebra}}};
          })
      .def("move", move_between, WithoutGil())
      .def("repack", repack_into, WithoutGil())
      .def("read", access<ElementOperation::read>)
      .def("write", access<ElementOperation::write>)
      .def("accumulate", access<ElementOperation::accumulate>)
      .def("add_nonzeros", add_nonzeros)
      .def("own_nonzeros", own_nonzeros)
      .def("nonzeros", [](const HeldTensor& tensor) { return tensor.sparse.value().nonzeros(); })
      .def("drop_below", drop_below, WithoutGil())
      .def(
          "save",
          [](const HeldTensor& tensor, const std::string& path) {
            save_tensor(any_of(tensor), path);
          },
          WithoutGil());

  nb::class_<TensorFile>(module, "TensorFile")
      .def_static(
          "open", [](const Grid& grid, const std::string& path) { return TensorFile(grid, path); },
          WithoutGil())
      .def("shape", &TensorFile::shape)
      .def("type",
           [](const TensorFile& file) {
             return file.type().kind + std::to_string(file.type().size);
           })
      .def(
          "read_into",
          [](const TensorFile& file, const HeldTensor& tensor) { file.read_into(any_of(tensor)); },
          WithoutGil());
}

}  // namespace redist::python
