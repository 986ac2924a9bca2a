// Tensor contraction: Z["abij"] += 0.5 * V["abef"] * T["efij"]. docs/contraction.md is the manual.
// Link redist::contract. Statements are collective, and errors are thrown on every rank.
#pragma once

#include <cmath>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "redist/expression.hpp"
#include "redist/redist.hpp"

namespace redist {
namespace detail {

/// Unless it `has_algebra`, it takes that of what is assigned to it.
std::shared_ptr<Variable> make_temporary(std::string name, const Algebra& algebra,
                                         bool has_algebra);
void set_symmetry(Variable& temporary, std::string_view symmetry);

/// `transforms` is `replaces`, by a function whose first argument is the target.
enum class Assignment { replaces, adds, transforms };

/// Runs the statement, or adds it to the program that is being recorded.
void assign(const Tree& target, Assignment assignment, const Tree& value, const Options* options);
/// The sum over all indices of the product of one or two factors. `algebra` may be null.
Scalar sum_of(const std::vector<Tree>& factors, const Algebra* algebra);

class ProgramState;

/// Program<T> without the type.
class UntypedProgram {
 public:
  UntypedProgram(const Grid& grid, const std::function<void()>& statements,
                 const std::vector<Tree>& constants, const Options& options);

  void run() const;
  std::string describe() const;
  double flops() const;
  Placement placement() const;

 private:
  std::shared_ptr<ProgramState> state_;
};

}  // namespace detail

/// A tensor with its indices, which can stand on the left of a statement.
template <class T>
class Indexed : public Expression<T> {
  using Assignment = detail::Assignment;

 public:
  Indexed(Tensor<T>& tensor, std::string_view indices) : Expression<T>(tensor, indices) {}
  Indexed(SparseTensor<T>& tensor, std::string_view indices) : Expression<T>(tensor, indices) {}
  Indexed(const Indexed&) = default;
  ~Indexed() = default;

  /// For this statement: a variant, a memory limit, prices.
  Indexed with(const Options& options) const {
    Indexed result = *this;
    result.options_ = std::make_shared<const Options>(options);
    return result;
  }

  // NOLINTBEGIN(*-assign*,cert-oop54-cpp): these are statements on tensors.
  void operator=(const Expression<T>& value) const { assign(Assignment::replaces, value); }
  void operator=(const Indexed& value) const { assign(Assignment::replaces, value); }
  template <detail::Foreign<T> Value>
  void operator=(const Value& value) const {
    assign(Assignment::replaces, detail::widened<Value, Value>(value));
  }
  // NOLINTEND(*-assign*,cert-oop54-cpp)
  void operator+=(const Expression<T>& value) const { assign(Assignment::adds, value); }
  template <detail::Foreign<T> Value>
  void operator+=(const Value& value) const {
    assign(Assignment::adds, detail::widened<Value, Value>(value));
  }
  void operator-=(const Expression<T>& value) const { assign(Assignment::adds, -value); }
  template <detail::Foreign<T> Value>
  void operator-=(const Value& value) const {
    assign(Assignment::adds, -detail::widened<Value, Value>(value));
  }

  /// function(element) changes each element in place; of a sparse tensor, each nonzero. It must
  /// be pure otherwise.
  template <class F>
  void transform(F function) const {
    static_assert(!std::is_invocable_v<F&, T>, "a transform takes its element as T&");
    const auto changed = [function](T element) {
      function(element);
      return element;
    };
    transform_by(detail::unary_mapping_of<T, T>(changed), {detail::Trees::of(*this)});
  }

  /// function(element, the element of `other`), which has only indices of this tensor.
  template <class F, class U>
  void transform(F function, const Expression<U>& other) const {
    static_assert(!std::is_invocable_v<F&, T, U&>, "a transform takes its element as T&");
    const auto changed = [function](T element, U second) {
      function(element, second);
      return element;
    };
    transform_by(detail::mapping_of<T, T, U>("f", changed),
                 {detail::Trees::of(*this), detail::Trees::of(other)});
  }

 private:
  template <class>
  friend class Temporary;

  explicit Indexed(detail::Tree leaf) : Expression<T>(std::move(leaf)) {}

  template <class U>
  void assign(Assignment assignment, const Expression<U>& value) const {
    detail::assign(detail::Trees::of(*this), assignment, detail::Trees::of(value), options_.get());
  }

  void transform_by(detail::Mapping mapping, std::vector<detail::Tree> arguments) const {
    mapping.keeps_pattern = true;
    assign(Assignment::transforms, detail::Trees::expression<T>(detail::make_function(
                                       std::move(mapping), std::move(arguments))));
  }

  std::shared_ptr<const Options> options_;
};

/// The sum of x over all its indices, on every rank, in the algebra of its first tensor. x is
/// worked out first, as the argument of a function is.
template <class T>
T reduce(const Expression<T>& x) {
  return *static_cast<const T*>(detail::sum_of({detail::Trees::of(x)}, nullptr).data());
}

template <class T>
T reduce(const Expression<T>& x, const Monoid<T>& monoid) {
  return *static_cast<const T*>(
      detail::sum_of({detail::Trees::of(x)}, &detail::Algebras::of(monoid)).data());
}

/// Likewise for x * y. Nothing is conjugated.
template <class T>
T dot(const Expression<T>& x, const std::type_identity_t<Expression<T>>& y) {
  return *static_cast<const T*>(
      detail::sum_of({detail::Trees::of(x), detail::Trees::of(y)}, nullptr).data());
}

template <detail::Number T, detail::Number U>
requires(!std::is_same_v<T, U>) auto dot(const Expression<T>& x, const Expression<U>& y) {
  return dot(detail::widened<T, U>(x), detail::widened<T, U>(y));
}

/// The square root of dot(conj(x), x). It is a float for Half, and a double for integers.
template <detail::Number T>
auto norm(const Expression<T>& x) {
  using Wide = detail::Promoted<T, std::conditional_t<detail::Field<T>, float, double>>;
  using Real = decltype(std::abs(Wide{}));
  using Limits = std::numeric_limits<Real>;
  const auto squares = [&](Real scale) {
    detail::Mapping square = detail::unary_mapping_of<Real, Wide>(
        [scale](Wide value) { return std::norm(scale * value); });
    square.needs_ordinary = "a norm";
    square.is_even = true;
    return reduce(detail::Trees::expression<Real>(detail::make_function(
        std::move(square),
        {detail::make_converted(detail::Trees::of(x), detail::element_of<Wide>())})));
  };
  const Real plain = squares(1);
  if (std::isfinite(plain) && plain > Limits::min() / Limits::epsilon()) return std::sqrt(plain);
  // The squares have left the range, which the norm need not.
  const Real scale =
      std::ldexp(Real{1}, (std::isfinite(plain) ? 3 : -3) * Limits::max_exponent / 4);
  return std::sqrt(squares(scale)) / scale;
}

/// A tensor that exists only within one program, which chooses its distribution and when it takes
/// memory. Each `=` gives it a shape.
template <class T>
class Temporary {
 public:
  /// In the algebra of the first tensor that is assigned to it.
  explicit Temporary(std::string name = {})
      : variable_(detail::make_temporary(std::move(name), detail::element_of<T>(), false)) {}
  explicit Temporary(const Monoid<T>& algebra, std::string name = {})
      : variable_(detail::make_temporary(std::move(name), detail::Algebras::of(algebra), true)) {}

  /// With a symmetry, as Layout::packed takes it.
  static Temporary packed(std::string_view symmetry, std::string name = {}) {
    Temporary result(std::move(name));
    detail::set_symmetry(*result.variable_, symmetry);
    return result;
  }
  static Temporary packed(std::string_view symmetry, const Monoid<T>& algebra,
                          std::string name = {}) {
    Temporary result(algebra, std::move(name));
    detail::set_symmetry(*result.variable_, symmetry);
    return result;
  }

  Indexed<T> operator[](std::string_view indices) const {
    return Indexed<T>(detail::make_leaf(variable_, indices));
  }

 private:
  std::shared_ptr<detail::Variable> variable_;
};

/// Statements that are optimised together, and can be run many times. They may be of any types;
/// T is that of the constants.
template <class T>
class Program {
 public:
  /// Collective. Calls `statements` once, and records them instead of running them. `constants`
  /// must not change from the first run on, so what follows from them alone is computed once.
  Program(const Grid& grid, const std::function<void()>& statements,
          const std::vector<const Tensor<T>*>& constants = {}, const Options& options = {})
      : untyped_(grid, statements, trees_of(constants), options) {}

  /// Collective.
  void operator()() const { untyped_.run(); }

  /// Each step in the dissertation's notation, and the totals.
  std::string describe() const { return untyped_.describe(); }
  /// Of one run, on all ranks together.
  double flops() const { return untyped_.flops(); }
  /// Collective. As place_on_nodes, for this program's moves.
  Placement placement() const { return untyped_.placement(); }

 private:
  static std::vector<detail::Tree> trees_of(const std::vector<const Tensor<T>*>& tensors) {
    std::vector<detail::Tree> trees;
    trees.reserve(tensors.size());
    for (const Tensor<T>* tensor : tensors)
      trees.push_back(tensor != nullptr ? detail::Trees::of((*tensor)[""]) : nullptr);
    return trees;
  }

  detail::UntypedProgram untyped_;
};

}  // namespace redist
