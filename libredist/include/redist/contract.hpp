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

std::shared_ptr<Variable> make_temporary(std::string name);
/// Runs the statement, or adds it to the program that is being recorded.
void assign(const Tree& target, bool accumulates, const Tree& value, Element element,
            const Options* options);
std::complex<double> dot_product(const Tree& x, const Tree& y, Element element);

class ProgramState;

/// Program<T> without the type.
class UntypedProgram {
 public:
  UntypedProgram(const Grid& grid, const std::function<void()>& statements,
                 const std::vector<Tree>& constants, const Options& options, Element element);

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
 public:
  Indexed(Tensor<T>& tensor, std::string_view indices) : Expression<T>(tensor, indices) {}
  Indexed(const Indexed&) = default;
  ~Indexed() = default;

  /// For this statement: a variant, a memory limit, prices.
  Indexed with(const Options& options) const {
    Indexed result = *this;
    result.options_ = std::make_shared<const Options>(options);
    return result;
  }

  // NOLINTBEGIN(*-assign*,cert-oop54-cpp)
  // These are statements on
  // tensors.
  void operator=(const Expression<T>& value) const { assign(false, value); }
  void operator=(const Indexed& value) const { assign(false, value); }
  // NOLINTEND(*-assign*,cert-oop54-cpp)
  void operator+=(const Expression<T>& value) const { assign(true, value); }
  void operator-=(const Expression<T>& value) const { assign(true, -value); }

 private:
  template <class>
  friend class Temporary;

  explicit Indexed(detail::Tree leaf) : Expression<T>(std::move(leaf)) {}

  void assign(bool accumulates, const Expression<T>& value) const {
    detail::assign(detail::Trees::of(*this), accumulates, detail::Trees::of(value),
                   detail::element_of<T>(), options_.get());
  }

  std::shared_ptr<const Options> options_;
};

/// The sum of x * y over all indices, on every rank. Each is worked out first, as the argument of a
/// function is. Nothing is conjugated.
template <class T>
T dot(const Expression<T>& x, const std::type_identity_t<Expression<T>>& y) {
  const std::complex<double> sum =
      detail::dot_product(detail::Trees::of(x), detail::Trees::of(y), detail::element_of<T>());
  if constexpr (std::is_floating_point_v<T>) {
    return static_cast<T>(sum.real());
  } else {
    return static_cast<T>(sum);
  }
}

/// The square root of dot(conj(x), x).
template <class T>
auto norm(const Expression<T>& x) {
  using Real = decltype(std::abs(T{}));
  using Limits = std::numeric_limits<Real>;
  const auto squares = [&](Real scale) {
    return std::real(dot(elementwise([scale](T value) { return std::norm(scale * value); }, x), 1));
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
  explicit Temporary(std::string name = {}) : variable_(detail::make_temporary(std::move(name))) {}

  Indexed<T> operator[](std::string_view indices) const {
    return Indexed<T>(detail::make_leaf(variable_, indices));
  }

 private:
  std::shared_ptr<detail::Variable> variable_;
};

/// Statements that are optimised together, and can be run many times.
template <class T>
class Program {
 public:
  /// Collective. Calls `statements` once, and records them instead of running them. `constants`
  /// must not change from the first run on, so what follows from them alone is computed once.
  Program(const Grid& grid, const std::function<void()>& statements,
          const std::vector<const Tensor<T>*>& constants = {}, const Options& options = {})
      : untyped_(grid, statements, trees_of(constants), options, detail::element_of<T>()) {}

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
