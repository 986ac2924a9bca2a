// Python's arrays as the library's tiles.
#pragma once

#include <memory>

#include "bindings.hpp"
#include "redist/algebra.hpp"
#include "redist/view.hpp"

namespace redist::python {

/// An array's memory, which stays where it is while this lives. Only making one needs the GIL.
class HeldArray {
 public:
  explicit HeldArray(nb::handle array);
  HeldArray(const HeldArray&) = delete;
  HeldArray& operator=(const HeldArray&) = delete;
  ~HeldArray();

  void* data() const { return buffer_.buf; }
  std::int64_t size() const { return buffer_.len / buffer_.itemsize; }
  bool is_writable() const { return buffer_.readonly == 0 || buffer_.len == 0; }
  /// Whether its strides are whole elements.
  bool is_regular() const { return is_regular_; }
  detail::TileView view() const { return {buffer_.buf, strides_}; }

 private:
  Py_buffer buffer_{};
  std::vector<std::int64_t> strides_;
  bool is_regular_ = true;
};

/// The bytes of one element, or nothing for None.
detail::Scalar scalar_of(const std::optional<nb::bytes>& bytes);

/// A NumPy array of bytes that keeps them alive.
nb::object array_of_bytes(std::shared_ptr<std::byte> first, std::size_t count);
nb::object copy_of_bytes(const void* first, std::size_t count);

}  // namespace redist::python
