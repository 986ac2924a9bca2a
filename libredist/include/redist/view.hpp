#pragma once

#include <cstdint>
#include <vector>

namespace redist {

/// A tile in the caller's memory: element (i, j, ...) is data[i * strides[0] + j * strides[1] +
/// ...].
template <class T>
struct View {
  T* data = nullptr;
  std::vector<std::int64_t> strides{};
};

namespace detail {

struct Operand {
  Operand() = default;
  /// A packed tile.
  Operand(const void* first) : data(first) {}
  /// Refers to `steps`, which must outlive this.
  Operand(const void* first, const std::vector<std::int64_t>& steps)
      : data(first),
        strides(steps.empty() ? &kNone : steps.data()),
        stride_count(static_cast<int>(steps.size())) {}

  static constexpr std::int64_t kNone = 0;

  const void* data = nullptr;
  const std::int64_t* strides = nullptr;
  int stride_count = 0;
};

/// A tile to read: a pointer to a packed one, a View, or {pointer, strides}.
template <class T>
struct Input : Operand {
  Input(const T* first) : Operand(first) {}
  Input(const T* first, const std::vector<std::int64_t>& steps) : Operand(first, steps) {}
  Input(const View<T>& view) : Operand(view.data, view.strides) {}
  Input(const View<const T>& view) : Operand(view.data, view.strides) {}
};

/// A tile to write, in the same forms.
template <class T>
struct Output : Operand {
  Output(T* first) : Operand(first) {}
  Output(T* first, const std::vector<std::int64_t>& steps) : Operand(first, steps) {}
  Output(const View<T>& view) : Operand(view.data, view.strides) {}
};

struct Call {
  Operand source;
  Operand target;
  /// Both null for a plain move.
  const void* alpha = nullptr;
  const void* beta = nullptr;
};

}  // namespace detail
}  // namespace redist
