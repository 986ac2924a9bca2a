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

#include "redist/tensor.hpp"

namespace redist {
namespace detail {

struct Node;
using Tree = std::shared_ptr<const Node>;
/// result[i] = f(x[i], y[i]) for i below the count.
using Kernel = std::function<void(std::int64_t count, const void* x, const void* y, void* result)>;

std::shared_ptr<Variable> make_variable(const Layout& layout, std::shared_ptr<void> memory,
                                        std::string name);
Tree make_leaf(std::shared_ptr<Variable> variable, std::string_view indices);
Tree make_constant(std::complex<double> value);
Tree make_sum(const Tree& a, const Tree& b);
Tree make_product(const Tree& a, const Tree& b);
Tree make_function(std::string_view name, Kernel kernel, std::vector<Tree> arguments);
Tree make_conjugate(const Tree& argument);

template <class T>
concept Field = Number<T> && !std::is_integral_v<T>;

template <class S, class T>
concept ScalarFor = std::is_arithmetic_v<S> || std::is_same_v<S, T>;

/// Of two arguments; a function of one gets it twice.
template <class T, class Function>
Kernel kernel_of(Function function) {
  return [function](std::int64_t count, const void* x, const void* y, void* result) {
    for (std::int64_t i = 0; i < count; ++i) {
      static_cast<T*>(result)[i] =
          static_cast<T>(function(static_cast<const T*>(x)[i], static_cast<const T*>(y)[i]));
    }
  };
}

struct Trees;

}  // namespace detail

/// Only a description: nothing is computed until it is assigned. It keeps its tensors' memory
/// alive.
template <class T>
class Expression {
  static_assert(detail::Field<T>, "statements take float, double and their complex types");

 public:
  /// The same value at every index.
  template <detail::ScalarFor<T> S>
  Expression(S value)
      : tree_(detail::make_constant(static_cast<std::complex<double>>(scalar(value)))) {}
  Expression(const Tensor<T>& tensor, std::string_view indices)
      : tree_(detail::make_leaf(variable_of(tensor), indices)) {}

  friend Expression operator+(const Expression& a, const Expression& b) {
    return Expression(detail::make_sum(a.tree_, b.tree_));
  }
  friend Expression operator*(const Expression& a, const Expression& b) {
    return Expression(detail::make_product(a.tree_, b.tree_));
  }
  friend Expression operator-(const Expression& a) { return -1 * a; }
  friend Expression operator-(const Expression& a, const Expression& b) { return a + -b; }
  /// Element by element.
  friend Expression operator/(const Expression& a, const Expression& b) {
    return Expression(
        detail::make_function("/", detail::kernel_of<T>(std::divides<T>()), {a.tree_, b.tree_}));
  }
  template <detail::ScalarFor<T> S>
  friend Expression operator/(const Expression& a, S divisor) {
    // As a factor it costs no pass over the data.
    const T factor = T{1} / scalar(divisor);
    return std::isnormal(std::abs(factor)) ? a * factor : a / Expression(divisor);
  }

 protected:
  explicit Expression(detail::Tree tree) : tree_(std::move(tree)) {}

 private:
  friend struct detail::Trees;

  template <class S>
  static T scalar(S value) {
    if constexpr (std::is_same_v<S, T>) {
      return value;
    } else {
      return T(static_cast<decltype(std::abs(T{}))>(value));
    }
  }

  static const std::shared_ptr<detail::Variable>& variable_of(const Tensor<T>& tensor) {
    if (!tensor.variable_)
      tensor.variable_ = detail::make_variable(tensor.layout_, tensor.memory_, tensor.name_);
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

}  // namespace detail

/// function(x), element by element. It must be pure: it is called once for each replica.
template <class T, class Function>
Expression<T> elementwise(Function function, const Expression<T>& x) {
  const auto of_first = [function](T first, T /*again*/) { return function(first); };
  return detail::Trees::expression<T>(
      detail::make_function("f", detail::kernel_of<T>(of_first), {detail::Trees::of(x)}));
}

template <class T, class Function>
Expression<T> elementwise(Function function, const Expression<T>& x,
                          const std::type_identity_t<Expression<T>>& y) {
  return detail::Trees::expression<T>(detail::make_function(
      "f", detail::kernel_of<T>(function), {detail::Trees::of(x), detail::Trees::of(y)}));
}

template <class T>
Expression<T> conj(const Expression<T>& x) {
  if constexpr (std::is_floating_point_v<T>) {
    return x;
  } else {
    return detail::Trees::expression<T>(detail::make_conjugate(detail::Trees::of(x)));
  }
}

}  // namespace redist
