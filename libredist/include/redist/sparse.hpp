// Tensors that store only their nonzeros. docs/sparse.md is the manual.
#pragma once

#include <complex>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "redist/tensor.hpp"

namespace redist {
namespace detail {

struct SparseTile;

/// SparseTensor<T> without the type.
class UntypedSparseTensor {
 public:
  using Indices = std::span<const std::int64_t>;

  UntypedSparseTensor(const Layout& layout, const Algebra& algebra);

  /// Throws if it has been moved from.
  const std::shared_ptr<SparseTile>& tile() const;
  std::int64_t nonzeros() const;
  std::size_t local_nonzeros() const;
  Indices indices() const;
  const void* values() const;
  void accumulate(Indices indices, const void* values, std::int64_t count) const;
  void filter(const std::function<bool(Indices, const void*)>& keeps) const;

 private:
  std::shared_ptr<SparseTile> tile_;
};

/// A tensor of either storage and any type. One of the two tiles is set.
struct AnyTensor {
  Layout layout;
  Algebra algebra;
  const TileMemory* dense = nullptr;
  SparseTile* sparse = nullptr;
};

template <Number T>
bool is_below(const T& value, double magnitude) {
  return std::abs(static_cast<Promoted<T, double>>(value)) < magnitude;
}

/// One of the two is sparse.
void move_nonzeros(const AnyTensor& source, const AnyTensor& target, const Options& options);

}  // namespace detail

/// A layout, an algebra, and those elements of this rank's tile that are not the algebra's zero.
/// Time and memory go with their number, whatever the extents.
template <class T>
class SparseTensor {
  static_assert(alignof(T) <= 64);

 public:
  /// Without nonzeros at first. Programs print `name`.
  explicit SparseTensor(const Layout& layout, std::string name = {})
      : SparseTensor(std::move(name), layout, detail::element_of<T>()) {}
  SparseTensor(const Layout& layout, const Monoid<T>& algebra, std::string name = {})
      : SparseTensor(std::move(name), layout, detail::Algebras::of(algebra)) {}

  SparseTensor(SparseTensor&&) noexcept = default;
  SparseTensor& operator=(SparseTensor&&) noexcept = default;
  SparseTensor(const SparseTensor&) = delete;
  SparseTensor& operator=(const SparseTensor&) = delete;
  ~SparseTensor() = default;

  const Layout& layout() const { return layout_; }
  /// Of the whole tensor, without its replicas. Never communicates.
  std::int64_t nonzeros() const { return untyped_.nonzeros(); }

  // This rank's nonzeros, sorted by index, and valid until the tensor changes.
  /// For each in turn, its index in the whole tensor: a number for each mode.
  std::span<const std::int64_t> indices() const { return untyped_.indices(); }
  std::span<const T> values() const {
    return {static_cast<const T*>(untyped_.values()), untyped_.local_nonzeros()};
  }

  /// Collective. Adds elements, in the same form and any order. Each rank gives any that it likes,
  /// or none. Repeats are added up by the algebra.
  void accumulate(std::span<const std::int64_t> indices, std::span<const T> values) {
    untyped_.accumulate(indices, values.data(), std::ssize(values));
  }

  /// Collective. Keeps the nonzeros for which keeps(value), or keeps(index, value), is true.
  template <class Predicate>
  void filter(Predicate keeps) {
    untyped_.filter([&](std::span<const std::int64_t> index, const void* value) -> bool {
      if constexpr (std::is_invocable_v<Predicate&, const T&>) {
        return keeps(*static_cast<const T*>(value));
      } else {
        return keeps(index, *static_cast<const T*>(value));
      }
    });
  }

  /// Collective. Drops the nonzeros whose magnitude is below the threshold.
  void drop_below(double threshold) requires detail::Number<T> {
    filter([threshold](const T& value) { return !detail::is_below(value, threshold); });
  }

  /// With a letter for each mode, for the statements of <redist/contract.hpp>.
  Indexed<T> operator[](std::string_view indices) { return {*this, indices}; }
  Expression<T> operator[](std::string_view indices) const { return {*this, indices}; }

 private:
  friend class Expression<T>;
  friend struct detail::AnyTensors;

  SparseTensor(std::string name, const Layout& layout, const detail::Algebra& algebra)
      : layout_(layout), name_(std::move(name)), algebra_(algebra), untyped_(layout, algebra) {}

  Layout layout_;
  std::string name_;
  detail::Algebra algebra_;
  detail::UntypedSparseTensor untyped_;
  mutable std::shared_ptr<detail::Variable> variable_;
};

namespace detail {

struct AnyTensors {
  template <class T>
  static AnyTensor of(const Tensor<T>& tensor) {
    require_present(tensor.algebra_);
    return {tensor.layout_, tensor.algebra_, &tensor.tile_};
  }
  template <class T>
  static AnyTensor of(const SparseTensor<T>& tensor) {
    return {tensor.layout_, tensor.algebra_, nullptr, tensor.untyped_.tile().get()};
  }
};

}  // namespace detail

// Collective. Only nonzeros travel. What a sparse source lacks becomes the target's zero.
template <class T, class U>
requires detail::Converts<T, U>
void redistribute(const SparseTensor<T>& source, SparseTensor<U>& target,
                  const Options& options = {}) {
  detail::move_nonzeros(detail::AnyTensors::of(source), detail::AnyTensors::of(target), options);
}

template <class T, class U>
requires detail::Converts<T, U>
void redistribute(const SparseTensor<T>& source, Tensor<U>& target, const Options& options = {}) {
  detail::move_nonzeros(detail::AnyTensors::of(source), detail::AnyTensors::of(target), options);
}

template <class T, class U>
requires detail::Converts<T, U>
void redistribute(const Tensor<T>& source, SparseTensor<U>& target, const Options& options = {}) {
  detail::move_nonzeros(detail::AnyTensors::of(source), detail::AnyTensors::of(target), options);
}

}  // namespace redist
