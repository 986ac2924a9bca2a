#pragma once

#include <cstddef>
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

struct TileView {
  TileView() = default;
  /// A contiguous tile.
  TileView(const void* first) : data(first) {}
  /// Refers to `steps`, which must outlive this.
  TileView(const void* first, const std::vector<std::int64_t>& steps)
      : data(first),
        strides(steps.empty() ? &kNone : steps.data()),
        stride_count(static_cast<int>(steps.size())) {}

  static constexpr std::int64_t kNone = 0;

  const void* data = nullptr;
  const std::int64_t* strides = nullptr;
  int stride_count = 0;
};

/// A tile to read: a pointer to a contiguous one, a View, or {pointer, strides}.
template <class T>
struct Input : TileView {
  Input(const T* first) : TileView(first) {}
  Input(const T* first, const std::vector<std::int64_t>& steps) : TileView(first, steps) {}
  Input(const View<T>& view) : TileView(view.data, view.strides) {}
  Input(const View<const T>& view) : TileView(view.data, view.strides) {}
};

/// A tile to write, in the same forms.
template <class T>
struct Output : TileView {
  Output(T* first) : TileView(first) {}
  Output(T* first, const std::vector<std::int64_t>& steps) : TileView(first, steps) {}
  Output(const View<T>& view) : TileView(view.data, view.strides) {}
};

/// A tile to keep, in the same forms.
template <class T>
struct Lent {
  /// On a rank that holds nothing.
  Lent(std::nullptr_t) {}
  Lent(T* first) : tile(first) {}
  Lent(T* first, const std::vector<std::int64_t>& steps) : tile(first, steps) {}
  Lent(const View<T>& view) : tile(view.data, view.strides) {}
  Lent(const T* first) : tile(first), is_writable(false) {}
  Lent(const T* first, const std::vector<std::int64_t>& steps)
      : tile(first, steps), is_writable(false) {}
  Lent(const View<const T>& view) : tile(view.data, view.strides), is_writable(false) {}

  TileView tile;
  bool is_writable = true;
};

struct Call {
  TileView source;
  TileView target;
  /// Null for 1, and null for 0.
  const void* alpha = nullptr;
  const void* beta = nullptr;
  /// Instead of a beta of 1, which a monoid lacks.
  bool adds = false;
};

}  // namespace detail
}  // namespace redist
