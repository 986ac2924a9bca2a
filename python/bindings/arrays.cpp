#include "arrays.hpp"

#include <nanobind/ndarray.h>

namespace redist::python {
namespace {

/// For types that NumPy cannot take by DLPack: the same memory, as unsigned integers.
template <class... Access>
nb::object as_unsigned(const nb::ndarray<nb::device::cpu, Access...>& tensor, nb::handle owner) {
  const std::vector<std::size_t> shape(tensor.shape_ptr(), tensor.shape_ptr() + tensor.ndim());
  const nb::dlpack::dtype type{static_cast<std::uint8_t>(nb::dlpack::dtype_code::UInt),
                               static_cast<std::uint8_t>(8 * tensor.itemsize()), 1};
  return nb::ndarray<nb::numpy, Access...>(tensor.data(), shape.size(), shape.data(), owner,
                                           tensor.stride_ptr(), type)
      .cast();
}

template <class Value>
nb::capsule capsule_of(Value value) {
  return nb::capsule(new Value(std::move(value)),
                     [](void* kept) noexcept { delete static_cast<Value*>(kept); });
}

nb::object unsigned_view(nb::handle source) {
  if (nb::ndarray<nb::device::cpu> tensor; nb::try_cast(source, tensor, false))
    return as_unsigned(tensor, capsule_of(tensor));
  if (nb::ndarray<nb::device::cpu, nb::ro> tensor; nb::try_cast(source, tensor, false))
    return as_unsigned(tensor, capsule_of(tensor));
  return nb::none();
}

}  // namespace

HeldArray::HeldArray(nb::handle array) {
  if (PyObject_GetBuffer(array.ptr(), &buffer_, PyBUF_STRIDES) != 0) throw nb::python_error();
  strides_.reserve(buffer_.ndim);
  for (int mode = 0; mode < buffer_.ndim; ++mode) {
    strides_.push_back(buffer_.strides[mode] / buffer_.itemsize);
    is_regular_ &= buffer_.shape[mode] <= 1 || buffer_.strides[mode] % buffer_.itemsize == 0;
  }
}

HeldArray::~HeldArray() {
  const nb::gil_scoped_acquire gil;
  PyBuffer_Release(&buffer_);
}

detail::Scalar scalar_of(const std::optional<nb::bytes>& bytes) {
  return bytes ? detail::Scalar(bytes->data(), static_cast<std::int64_t>(bytes->size()))
               : detail::Scalar();
}

nb::object array_of_bytes(std::shared_ptr<std::byte> first, std::size_t count) {
  void* data = first.get();
  return nb::ndarray<nb::numpy, std::uint8_t>(data, {count}, capsule_of(std::move(first))).cast();
}

nb::object copy_of_bytes(const void* first, std::size_t count) {
  return nb::bytearray(count > 0 ? first : "", count);
}

void bind_arrays(nb::module_& module) {
  module.def("unsigned_view", unsigned_view);
  module.def("has_regular_strides", [](nb::handle array) { return HeldArray(array).is_regular(); });
}

}  // namespace redist::python
