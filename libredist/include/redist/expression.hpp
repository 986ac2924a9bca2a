// Indexed tensors and what can be made of them. Part of <redist/contract.hpp>.
#pragma once

#include <cmath>
#include <complex>
#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "redist/sparse.hpp"

namespace redist {
namespace detail {

struct Node;
using Tree = std::shared_ptr<const Node>;

/// A function of one or two elements.
struct Mapping {
  std::string name;
  Element result;
  std::array<Element, 2> arguments;
  /// Empty for the identity. A function of one argument gets it twice.
  Kernel kernel{};
  /// Like a product, it sums over the indices that its arguments share.
  bool is_product = false;
  /// If its arguments must be in ordinary arithmetic, its name for errors.
  std::string_view needs_ordinary{};
  /// f(-x) = f(x), and f(0) = 0.
  bool is_even = false;
  /// If its first argument is sparse, it is applied only to that one's nonzeros.
  bool keeps_pattern = false;
};

std::shared_ptr<Variable> make_variable(const Layout& layout, const Algebra& algebra,
                                        const TileMemory& tile, std::string name);
std::shared_ptr<Variable> make_variable(const Layout& layout, std::shared_ptr<SparseTile> tile,
                                        std::string name);
Tree make_leaf(std::shared_ptr<Variable> variable, std::string_view indices);
/// `value` is of type `written`, and stands among elements of type `element`.
Tree make_constant(Element element, Element written, Scalar value,
                   std::string_view needs_ordinary = {});
Tree make_sum(const Tree& a, const Tree& b);
Tree make_product(const Tree& a, const Tree& b);
Tree make_quotient(const Tree& a, const Tree& b);
Tree make_negative(const Tree& argument);
Tree make_function(Mapping mapping, std::vector<Tree> arguments);
Tree make_conjugate(const Tree& argument);

template <class T>
concept Field = (element_of<T>().is_inexact());

/// A plain number that takes the tensor's type.
template <class S, class T>
concept ScalarFor = std::is_same_v<S, T> ||(Number<T>&& std::is_integral_v<S>) ||
                    (Field<T> && std::is_floating_point_v<S>);

template <class Result, class X, class Y, class F>
Mapping mapping_of(std::string_view name, F f) {
  return {.name = std::string(name),
          .result = element_of<Result>(),
          .arguments = {element_of<X>(), element_of<Y>()},
          .kernel = kernel_of<X, Y, Result>(f)};
}

template <class Result, class X, class F>
Mapping unary_mapping_of(F f) {
  return mapping_of<Result, X, X>("f", [f](X first, const X& /*again*/) { return f(first); });
}

struct Trees;

/// The operators on mixed types are found through this base, and so for expressions alone.
namespace mixing {
struct Operand {};
}  // namespace mixing

}  // namespace detail

/// Only a description: nothing is computed until it is assigned. It keeps its tensors' memory
/// alive.
template <class T>
class Expression : public detail::mixing::Operand {
 public:
  /// The same value at every index.
  template <detail::ScalarFor<T> S>
  Expression(S value) : tree_(constant(value)) {}
  Expression(const Tensor<T>& tensor, std::string_view indices)
      : tree_(detail::make_leaf(variable_of(tensor), indices)) {}
  Expression(const SparseTensor<T>& tensor, std::string_view indices)
      : tree_(detail::make_leaf(variable_of(tensor), indices)) {}

  friend Expression operator+(const Expression& a, const Expression& b) {
    return Expression(detail::make_sum(a.tree_, b.tree_));
  }
  friend Expression operator*(const Expression& a, const Expression& b) {
    return Expression(detail::make_product(a.tree_, b.tree_));
  }
  friend Expression operator-(const Expression& a) {
    return Expression(detail::make_negative(a.tree_));
  }
  friend Expression operator-(const Expression& a, const Expression& b) { return a + -b; }
  /// Element by element.
  friend Expression operator/(const Expression& a, const Expression& b) {
    static_assert(detail::Field<T>, "only floating-point and complex tensors can be divided");
    return Expression(detail::make_quotient(a.tree_, b.tree_));
  }
  template <detail::ScalarFor<T> S>
  friend Expression operator/(const Expression& a, S divisor) {
    // As a factor it costs no pass over the data.
    using Wide =
        std::conditional_t<detail::element_of<S>().kind == 'c', std::complex<double>, double>;
    const Wide factor = 1.0 / static_cast<Wide>(divisor);
    using Real = decltype(std::abs(detail::Promoted<T, float>{}));
    if (std::isnormal(static_cast<Real>(std::abs(factor))))
      return a * Expression(constant(factor, "division"));
    return a / Expression(divisor);
  }

 protected:
  explicit Expression(detail::Tree tree) : tree_(std::move(tree)) {}

 private:
  friend struct detail::Trees;

  template <class S>
  static detail::Tree constant(const S& value, std::string_view needs_ordinary = {}) {
    using Written = std::conditional_t<std::is_same_v<S, T> || detail::Number<S>, S, double>;
    return detail::make_constant(detail::element_of<T>(), detail::element_of<Written>(),
                                 detail::Scalar::of(static_cast<Written>(value)), needs_ordinary);
  }

  static const std::shared_ptr<detail::Variable>& variable_of(const Tensor<T>& tensor) {
    if (!tensor.variable_)
      tensor.variable_ =
          detail::make_variable(tensor.layout_, tensor.algebra_, tensor.tile_, tensor.name_);
    return tensor.variable_;
  }
  static const std::shared_ptr<detail::Variable>& variable_of(const SparseTensor<T>& tensor) {
    if (!tensor.variable_)
      tensor.variable_ =
          detail::make_variable(tensor.layout_, tensor.untyped_.tile(), tensor.name_);
    return tensor.variable_;
  }

  detail::Tree tree_;
};

namespace detail {

struct Trees {
  template <class T>
  static const Tree& of(const Expression<T>& expression) {
    return expression.tree_;
  }
  template <class T>
  static Expression<T> expression(Tree tree) {
    return Expression<T>(std::move(tree));
  }
};

/// Its operands are converted where it is computed.
Tree make_converted(const Tree& argument, Element element);

template <class T>
T element_type(const Expression<T>&);
template <Number S>
S element_type(S);
template <class Side>
using ElementType = decltype(element_type(std::declval<Side>()));

/// An expression or a number of another type, which can be assigned to a tensor of T.
template <class Value, class T>
concept Foreign = Converts<ElementType<Value>, T> && !std::is_convertible_v<Value, Expression<T>>;

/// Two sides of an operator, of which neither simply takes the other's type.
template <class A, class B>
concept Mixed = Number<ElementType<A>> && Number<ElementType<B>> &&
                !std::is_same_v<ElementType<A>, ElementType<B>> &&
                !(std::is_same_v<A, ElementType<A>> &&
                  std::is_same_v<B, ElementType<B>>)&&!ScalarFor<A, ElementType<B>> &&
                !ScalarFor<B, ElementType<A>>;

template <class A, class B, class Side>
auto widened(const Side& side) {
  using Common = Promoted<ElementType<A>, ElementType<B>>;
  const Expression<ElementType<Side>>& own = side;
  return Trees::expression<Common>(make_converted(Trees::of(own), element_of<Common>()));
}

// Numbers of different types meet in the type that NumPy would choose.
namespace mixing {

template <class A, class B>
requires Mixed<A, B>
auto operator+(const A& a, const B& b) { return widened<A, B>(a) + widened<A, B>(b); }

template <class A, class B>
requires Mixed<A, B>
auto operator-(const A& a, const B& b) { return widened<A, B>(a) - widened<A, B>(b); }

template <class A, class B>
requires Mixed<A, B>
auto operator*(const A& a, const B& b) { return widened<A, B>(a) * widened<A, B>(b); }

template <class A, class B>
requires Mixed<A, B>
auto operator/(const A& a, const B& b) { return widened<A, B>(a) / widened<A, B>(b); }

}  // namespace mixing
}  // namespace detail

/// function(x), element by element, as a T. It must be pure: it is called once for each replica.
template <class T, class F>
Expression<T> elementwise(F function, const Expression<T>& x) {
  return detail::Trees::expression<T>(
      detail::make_function(detail::unary_mapping_of<T, T>(function), {detail::Trees::of(x)}));
}

template <class T, class F>
Expression<T> elementwise(F function, const Expression<T>& x,
                          const std::type_identity_t<Expression<T>>& y) {
  return detail::Trees::expression<T>(detail::make_function(
      detail::mapping_of<T, T, T>("f", function), {detail::Trees::of(x), detail::Trees::of(y)}));
}

/// A pure function of elements of any types, to be applied to indexed tensors.
template <class F>
class Function {
 public:
  explicit Function(F function) : function_(std::move(function)) {}

  /// Element by element.
  template <class X>
  auto operator()(const Expression<X>& x) const {
    using Result = std::decay_t<std::invoke_result_t<const F&, X&>>;
    return detail::Trees::expression<Result>(detail::make_function(
        detail::unary_mapping_of<Result, X>(function_), {detail::Trees::of(x)}));
  }

  /// A product, with this function for its multiplication.
  template <class X, class Y>
  auto operator()(const Expression<X>& x, const Expression<Y>& y) const {
    using Result = std::decay_t<std::invoke_result_t<const F&, X&, Y&>>;
    detail::Mapping product = detail::mapping_of<Result, X, Y>(
        "f", [function = function_](X first, Y second) { return function(first, second); });
    product.is_product = true;
    return detail::Trees::expression<Result>(
        detail::make_function(std::move(product), {detail::Trees::of(x), detail::Trees::of(y)}));
  }

 private:
  F function_;
};

template <detail::Number T>
Expression<T> conj(const Expression<T>& x) {
  if constexpr (detail::element_of<T>().kind == 'c') {
    return detail::Trees::expression<T>(detail::make_conjugate(detail::Trees::of(x)));
  } else {
    return x;
  }
}

}  // namespace redist
