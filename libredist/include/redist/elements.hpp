// Access to single elements from any rank. All three calls are collective; each rank gives its own
// keys, or none. The key of element (i, j, k, ...) is i + shape[0] * (j + shape[1] * (k + ...)).
// On a packed tensor, keys are those of the full one, and values have its signs. In
// sectors, an element outside the blocks is read as zero, and only zero can be written to it.
#pragma once

#include <cstdint>
#include <iterator>
#include <span>
#include <type_traits>
#include <utility>

#include "redist/element.hpp"
#include "redist/layout.hpp"
#include "redist/view.hpp"

namespace redist {
namespace detail {

enum class ElementOperation { read, write, accumulate };

struct ElementCall {
  ElementOperation operation;
  Element element;
  TileView tile;
  const std::int64_t* keys;
  std::int64_t key_count;
  const void* values;
  std::int64_t value_count;
};

void access_elements(const Layout& layout, const ElementCall& call);

template <class Values>
using ValueOf = std::remove_cvref_t<decltype(*std::data(std::declval<Values&>()))>;

template <class Values>
void access_elements(ElementOperation operation, const Layout& layout, TileView tile,
                     std::span<const std::int64_t> keys, const Values& values) {
  access_elements(layout, {operation, element_of<ValueOf<Values>>(), tile, keys.data(),
                           std::ssize(keys), std::data(values), std::ssize(values)});
}

}  // namespace detail

/// values[i] = tensor[keys[i]]. `values` is a vector, array or span.
template <class Values>
void read_elements(const Layout& layout, detail::Input<detail::ValueOf<Values>> tile,
                   std::span<const std::int64_t> keys, Values&& values) {
  static_assert(!std::is_const_v<std::remove_pointer_t<decltype(std::data(values))>>);
  detail::access_elements(detail::ElementOperation::read, layout, tile, keys, values);
}

/// tensor[keys[i]] = values[i]. Of one rank's values for a key, the last counts. Between ranks the
/// choice is arbitrary, but the same on every replica and in every run.
template <class Values>
void write_elements(const Layout& layout, detail::Output<detail::ValueOf<Values>> tile,
                    std::span<const std::int64_t> keys, const Values& values) {
  detail::access_elements(detail::ElementOperation::write, layout, tile, keys, values);
}

/// tensor[keys[i]] += values[i], in the same order on every replica and in every run.
template <class Values>
requires detail::Number<detail::ValueOf<Values>>
void accumulate_elements(const Layout& layout, detail::Output<detail::ValueOf<Values>> tile,
                         std::span<const std::int64_t> keys, const Values& values) {
  detail::access_elements(detail::ElementOperation::accumulate, layout, tile, keys, values);
}

}  // namespace redist
