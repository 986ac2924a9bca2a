// What adding and multiplying mean for a tensor's elements. docs/algebras.md is the manual.
#pragma once

#include <array>
#include <cstring>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "redist/element.hpp"
#include "redist/kernels.hpp"

namespace redist {
namespace detail {

/// One element of any type, or none.
class Scalar {
 public:
  Scalar() = default;
  Scalar(const void* value, std::int64_t size) : lines_(static_cast<std::size_t>(size + 63) / 64) {
    std::memcpy(lines_.data(), value, static_cast<std::size_t>(size));
  }
  template <class T>
  static Scalar of(const T& value) {
    return {&value, sizeof(T)};
  }

  explicit operator bool() const { return !lines_.empty(); }
  /// Null if there is none.
  const void* data() const { return lines_.empty() ? nullptr : lines_.data(); }

 private:
  struct alignas(64) Line {
    std::array<std::byte, 64> bytes;
  };

  std::vector<Line> lines_;
};

/// What an algebra lacks is empty.
struct Operations {
  /// Empty for ordinary arithmetic.
  std::string name{};
  bool is_callers = false;
  Scalar zero{};
  Kernel add{};
  Scalar one{};
  Kernel multiply{};
  Scalar minus_one{};
  MicroKernel panels{};
  /// If set, a comparison with the zero leaves out the other bits.
  Scalar value_bits{};
};

/// An element with all bits set but those of its padding, where the compiler tells them.
template <class T>
Scalar value_bits() {
  alignas(T) std::array<unsigned char, sizeof(T)> bytes;
  bytes.fill(0xFF);
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 11
  __builtin_clear_padding(static_cast<T*>(static_cast<void*>(bytes.data())));
#endif
  return {bytes.data(), sizeof(T)};
}

/// An element type with its operations. Cheap to copy.
class Algebra : public Element {
 public:
  /// Ordinary arithmetic for a number, and none for any other type.
  Algebra(Element element = {});
  Algebra(Element element, Operations operations)
      : Element(element), operations_(std::make_shared<const Operations>(std::move(operations))) {}

  Element element() const { return {size, kind}; }
  const Operations* operator->() const { return operations_.get(); }
  bool is_ordinary() const { return operations_->name.empty(); }

 private:
  std::shared_ptr<const Operations> operations_;
};

// They throw InputError for another name, or a type that lacks the operations.
Algebra named_monoid(std::string_view name, Element element);
Algebra named_semiring(std::string_view name, Element element);
/// To the target of a conversion: the algebra of that name if it has one, or else ordinary
/// arithmetic.
Algebra carried_over(const Algebra& algebra, Element element);

/// Ranks are in the middle of an exchange when the engine adds, so nothing could catch there.
template <class T, class F>
Kernel operation_of(F f) {
  return kernel_of<T, T, T>([f](const T& a, const T& b) noexcept { return f(a, b); });
}

template <class T, class Add>
Operations callers_monoid(const T& zero, Add add) {
  Operations operations;
  operations.name = "the caller's monoid";
  operations.is_callers = true;
  operations.zero = Scalar::of(zero);
  operations.add = operation_of<T>(add);
  operations.value_bits = value_bits<T>();
  return operations;
}

struct Algebras;

}  // namespace detail

/// An addition, which must be associative and commutative, and its zero.
template <class T>
class Monoid {
 public:
  /// add(a, b) must be pure, and must not throw.
  template <class Add>
  Monoid(const T& zero, Add add)
      : algebra_(detail::element_of<T>(), detail::callers_monoid(zero, add)) {}

  /// "sum", "max", "min", "product", "and" or "or"
  static Monoid named(std::string_view name) {
    return Monoid(detail::named_monoid(name, detail::element_of<T>()));
  }

 protected:
  explicit Monoid(detail::Algebra algebra) : algebra_(std::move(algebra)) {}

 private:
  friend struct detail::Algebras;

  detail::Algebra algebra_;
};

/// A monoid with a multiplication that is associative and distributes over it. It need not commute.
template <class T>
class Semiring : public Monoid<T> {
 public:
  template <class Add, class Multiply>
  Semiring(const T& zero, Add add, const T& one, Multiply multiply)
      : Monoid<T>(algebra_of(zero, add, one, multiply, {})) {}

  /// A ring, in which statements can also subtract.
  template <class Add, class Multiply>
  Semiring(const T& zero, Add add, const T& one, Multiply multiply, const T& minus_one)
      : Monoid<T>(algebra_of(zero, add, one, multiply, detail::Scalar::of(minus_one))) {}

  /// "plus-times", "min-plus", "max-plus", "max-min", "max-times" or "or-and"
  static Semiring named(std::string_view name) {
    return Semiring(detail::named_semiring(name, detail::element_of<T>()));
  }

 private:
  explicit Semiring(detail::Algebra algebra) : Monoid<T>(std::move(algebra)) {}

  template <class Add, class Multiply>
  static detail::Algebra algebra_of(const T& zero, Add add, const T& one, Multiply multiply,
                                    detail::Scalar minus_one) {
    using Panels = detail::PanelProduct<T, Add, Multiply>;
    detail::Operations operations = detail::callers_monoid(zero, add);
    operations.name = "the caller's semiring";
    operations.one = detail::Scalar::of(one);
    operations.multiply = detail::operation_of<T>(multiply);
    operations.minus_one = std::move(minus_one);
    operations.panels = {Panels::kRows, Panels::kColumns, Panels{add, multiply}};
    return {detail::element_of<T>(), std::move(operations)};
  }
};

namespace detail {

struct Algebras {
  template <class T>
  static const Algebra& of(const Monoid<T>& monoid) {
    return monoid.algebra_;
  }
};

}  // namespace detail
}  // namespace redist
