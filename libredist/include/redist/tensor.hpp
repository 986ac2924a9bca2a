#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "redist/redistribution.hpp"

namespace redist {
namespace detail {

/// Collective. Zeroed bytes for this rank's tile, on a 64-byte boundary.
std::shared_ptr<void> allocate_tile(const Layout& layout, Element element);

/// A tensor as <redist/contract.hpp> knows it.
struct Variable;

}  // namespace detail

template <class T>
class Expression;
template <class T>
class Indexed;

/// A layout, and memory for this rank's tile: packed, mode 0 fastest, zero at first.
template <class T>
class Tensor {
  static_assert(alignof(T) <= 64);

 public:
  /// Collective, so that all ranks throw if one is out of memory. Programs print `name`.
  explicit Tensor(const Layout& layout, std::string name = {})
      : layout_(layout),
        name_(std::move(name)),
        memory_(detail::allocate_tile(layout, detail::element_of<T>())) {}
  Tensor(Tensor&&) noexcept = default;
  Tensor& operator=(Tensor&&) noexcept = default;
  Tensor(const Tensor&) = delete;
  Tensor& operator=(const Tensor&) = delete;
  ~Tensor() = default;

  const Layout& layout() const { return layout_; }
  std::size_t local_size() const { return memory_ ? layout_.local_size() : 0; }
  T* data() { return static_cast<T*>(memory_.get()); }
  const T* data() const { return static_cast<const T*>(memory_.get()); }

  /// With a letter for each mode, for the statements of <redist/contract.hpp>.
  Indexed<T> operator[](std::string_view indices) { return {*this, indices}; }
  Expression<T> operator[](std::string_view indices) const { return {*this, indices}; }

 private:
  friend class Expression<T>;

  Layout layout_;
  std::string name_;
  std::shared_ptr<void> memory_;
  mutable std::shared_ptr<detail::Variable> variable_;
};

/// Plans and runs once. To repeat a move, keep a Redistribution.
template <class T>
void redistribute(const Tensor<T>& source, Tensor<T>& target, const Options& options = {}) {
  Redistribution<T>(source.layout(), target.layout(), options)(source.data(), target.data());
}

template <detail::Number T>
void redistribute(const Tensor<T>& source, Tensor<T>& target, std::type_identity_t<T> alpha,
                  std::type_identity_t<T> beta, const Options& options = {}) {
  Redistribution<T>(source.layout(), target.layout(), options)(source.data(), target.data(), alpha,
                                                               beta);
}

}  // namespace redist
