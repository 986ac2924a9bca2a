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

/// This rank's tile of a tensor.
struct TileMemory {
  std::shared_ptr<std::byte> first{};
  /// In elements.
  std::vector<std::int64_t> strides{};
  /// Of borrowed memory: what plans can count on, which is the same on all ranks.
  std::vector<std::int64_t> agreed_strides{};
  bool is_borrowed = false;
  bool is_writable = true;
};

// Collective.
/// The algebra's zeros, on a 64-byte boundary.
TileMemory allocate_tile(const Layout& layout, const Algebra& algebra);
TileMemory borrow_tile(const Layout& layout, Element element, TileView tile, bool is_writable);

/// A tensor as <redist/contract.hpp> knows it.
struct Variable;
struct Tensors;
struct AnyTensors;

}  // namespace detail

template <class T>
class Expression;
template <class T>
class Indexed;

/// A layout, an algebra, and memory for this rank's tile.
template <class T>
class Tensor {
  static_assert(alignof(T) <= 64);

 public:
  /// Its own memory: contiguous, mode 0 fastest, zero at first. Collective, so that all ranks throw
  /// if one is out of memory. Programs print `name`.
  explicit Tensor(const Layout& layout, std::string name = {})
      : Tensor(std::move(name), layout, detail::element_of<T>(), nullptr) {}
  Tensor(const Layout& layout, const Monoid<T>& algebra, std::string name = {})
      : Tensor(std::move(name), layout, detail::Algebras::of(algebra), nullptr) {}

  /// The caller's memory, which must outlive its use: a pointer to a contiguous tile, a View, or
  /// {pointer, strides}. Collective.
  static Tensor borrow(const Layout& layout, detail::Lent<T> tile, std::string name = {}) {
    return Tensor(std::move(name), layout, detail::element_of<T>(), &tile);
  }
  static Tensor borrow(const Layout& layout, detail::Lent<T> tile, const Monoid<T>& algebra,
                       std::string name = {}) {
    return Tensor(std::move(name), layout, detail::Algebras::of(algebra), &tile);
  }

  Tensor(Tensor&&) noexcept = default;
  Tensor& operator=(Tensor&&) noexcept = default;
  Tensor(const Tensor&) = delete;
  Tensor& operator=(const Tensor&) = delete;
  ~Tensor() = default;

  const Layout& layout() const { return layout_; }
  std::size_t local_size() const { return tile_.first ? layout_.local_size() : 0; }
  T* data() { return static_cast<T*>(static_cast<void*>(tile_.first.get())); }
  const T* data() const { return static_cast<T*>(static_cast<void*>(tile_.first.get())); }

  /// With a letter for each mode, for the statements of <redist/contract.hpp>.
  Indexed<T> operator[](std::string_view indices) { return {*this, indices}; }
  Expression<T> operator[](std::string_view indices) const { return {*this, indices}; }

 private:
  friend class Expression<T>;
  friend struct detail::Tensors;
  friend struct detail::AnyTensors;

  Tensor(std::string name, const Layout& layout, const detail::Algebra& algebra,
         const detail::Lent<T>* lent)
      : layout_(layout),
        name_(std::move(name)),
        algebra_(algebra),
        tile_(lent != nullptr
                  ? detail::borrow_tile(layout, algebra.element(), lent->tile, lent->is_writable)
                  : detail::allocate_tile(layout, algebra)) {}

  Layout layout_;
  std::string name_;
  detail::Algebra algebra_;
  detail::TileMemory tile_;
  mutable std::shared_ptr<detail::Variable> variable_;
};

namespace detail {

/// A tensor that has been moved from has lost its algebra.
void require_present(const Algebra& algebra);
void require_writable(const TileMemory& tile);
void move_once(const Layout& from, const Layout& to, const Options& options, const Algebra& algebra,
               const Algebra& written, const Call& call);
void repack(const Layout& from, const Layout& to, const Algebra& algebra, const Call& call,
            bool packs);

struct Tensors {
  /// Sums are in the algebra of the target, or of the source if the types differ.
  template <class T, class U>
  static void move(const Tensor<T>& source, Tensor<U>& target, const Options& options,
                   const void* alpha = nullptr, const void* beta = nullptr) {
    require_present(source.algebra_);
    require_present(target.algebra_);
    require_writable(target.tile_);
    move_once(source.layout_, target.layout_, options,
              std::is_same_v<T, U> ? target.algebra_ : source.algebra_, target.algebra_,
              {view_of(source.tile_), view_of(target.tile_), alpha, beta});
  }

  template <class T>
  static void repack(const Tensor<T>& source, Tensor<T>& target, bool packs) {
    require_present(source.algebra_);
    require_present(target.algebra_);
    require_writable(target.tile_);
    detail::repack(source.layout_, target.layout_, source.algebra_,
                   {view_of(source.tile_), view_of(target.tile_)}, packs);
  }

  static TileView view_of(const TileMemory& tile) {
    return tile.is_borrowed ? TileView(tile.first.get(), tile.strides) : TileView(tile.first.get());
  }
};

}  // namespace detail

/// Plans and runs. The source's grid keeps the latest plans, so a call that is repeated plans once.
template <class T, class U = T>
requires detail::Converts<T, U>
void redistribute(const Tensor<T>& source, Tensor<U>& target, const Options& options = {}) {
  detail::Tensors::move(source, target, options);
}

template <class T, detail::Number U = T>
requires detail::Converts<T, U>
void redistribute(const Tensor<T>& source, Tensor<U>& target, std::type_identity_t<U> alpha,
                  std::type_identity_t<U> beta, const Options& options = {}) {
  detail::Tensors::move(source, target, options, &alpha, &beta);
}

/// Collective. Copies the elements that the target stores, whose groups hold the source's. The
/// source is taken to have that symmetry, and those sectors, already; the rest of it is not read.
template <class T>
void pack(const Tensor<T>& source, Tensor<T>& target) {
  detail::Tensors::repack(source, target, true);
}

/// Collective. Copies to a target that is dense, or whose groups are parts of the source's.
template <class T>
void unpack(const Tensor<T>& source, Tensor<T>& target) {
  detail::Tensors::repack(source, target, false);
}

}  // namespace redist
