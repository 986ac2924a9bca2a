// What the handles of redist.h hold, and the checks on arguments that its functions share.
#pragma once

#include <fmt/format.h>

#include "c/status.hpp"
#include "redist/redist.hpp"
#include "support/index.hpp"

struct redist_grid {
  redist::Grid grid;
};

struct redist_layout {
  redist::Layout layout;
  int order;
};

struct redist_options {
  redist::Options options;
  /// For the element type of a plan.
  std::function<redist::detail::Algebra(redist::detail::Element)> monoid{};
};

namespace redist::detail {

template <class T>
T& given(T* pointer, const char* name) {
  if (pointer == nullptr) throw InputError(fmt::format("the argument '{}' is NULL", name));
  return *pointer;
}

template <class T>
std::vector<T> array_of(const T* items, Index count, Index most, const char* name) {
  if (count < 0 || count > most)
    throw InputError(
        fmt::format("'{}' cannot have {} entries; the limit is {}", name, count, most));
  return count == 0 ? std::vector<T>{} : std::vector<T>(&given(items, name), items + count);
}

/// The handle is NULL on failure. A missing place for it shows only after any collective call.
template <class Handle, class Make>
int create(Handle** handle, const Make& make) {
  if (handle != nullptr) *handle = nullptr;
  return status_of([&] {
    auto made = std::make_unique<Handle>(make());
    Handle*& place = given(handle, "for the new handle");
    place = made.release();
  });
}

inline Element element_for(Index type) {
  constexpr std::array kNumbers = {element_of<float>(),
                                   element_of<double>(),
                                   element_of<std::complex<float>>(),
                                   element_of<std::complex<double>>(),
                                   element_of<std::int32_t>(),
                                   element_of<std::int64_t>(),
                                   element_of<std::int8_t>(),
                                   element_of<std::int16_t>(),
                                   element_of<std::uint8_t>(),
                                   element_of<std::uint16_t>(),
                                   element_of<std::uint32_t>(),
                                   element_of<std::uint64_t>(),
                                   element_of<bool>(),
                                   element_of<redist::Half>()};
  if (type > 0 && type <= 1 << 30) return {type};
  if (type < 0 && type >= -count_of(kNumbers)) return kNumbers[-type - 1];
  throw InputError(
      fmt::format("{} is neither an element type nor a size of up to 2^30 bytes", type));
}

inline TileView tile_at(const void* data, const Index* strides, int order) {
  TileView result(data);
  result.strides = strides;
  result.stride_count = order;
  return result;
}

inline Options options_or_defaults(const redist_options* options) {
  return options != nullptr ? options->options : Options{};
}

}  // namespace redist::detail
