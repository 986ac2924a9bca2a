#include "contract/language/factors.hpp"

#include <fmt/format.h>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

[[noreturn]] void fail_for_want_of(std::string_view what, const Algebra& algebra,
                                   std::string_view cure) {
  throw InputError(fmt::format("the statement needs {}, which is not defined for {}\n{}", what,
                               to_string(algebra), cure));
}

}  // namespace

Algebra working_algebra(const Algebra& target, Element value, bool copied) {
  const bool is_logic = target.kind == 'b' && !target.is_ordinary();
  if (!target.is_number() || target->is_callers || is_logic) return target;
  const Element common = promoted(target.element(), value);
  return for_type(target, common == element_of<Half>() && !copied ? element_of<float>() : common);
}

void require_addition(const Algebra& algebra) {
  if (!algebra->add)
    fail_for_want_of("addition", algebra, "Give the target a Monoid or a Semiring.");
}

void require_multiplication(const Algebra& algebra) {
  if (!algebra->multiply)
    fail_for_want_of("multiplication", algebra,
                     "Give the target a Semiring, or multiply by a Function.");
}

void require_subtraction(const Algebra& algebra, std::string_view cure) {
  if (!algebra->minus_one) fail_for_want_of("subtraction", algebra, cure);
}

void require_ordinary(const Algebra& algebra, std::string_view what) {
  if (!what.empty() && !algebra.is_ordinary())
    fail_for_want_of(what, algebra, "Write it as a Function of the elements.");
}

std::shared_ptr<const Mapping> division_in(const Algebra& algebra) {
  require_ordinary(algebra, "division");
  const auto division = std::make_shared<Mapping>();
  with_number_type(algebra.element(), [&]<class T>(T) {
    if constexpr (Field<T>) *division = mapping_of<T, T, T>("/", std::divides<>());
  });
  division->keeps_pattern = true;
  return division;
}

Algebra algebra_of_argument(const Formula& formula, int operand, const Algebra& own) {
  const Element type = formula.type_of(operand);
  if (formula.mapping->name == "/") return formula.algebra;
  if (own.element() == type) return own;
  return own->is_callers ? Algebra(type) : for_type(own, type);
}

Algebra factor_algebra(const Algebra& algebra) {
  return algebra.is_ordinary() && algebra.is_inexact()
             ? Algebra(promoted(algebra.element(), element_of<double>()))
             : algebra;
}

Scalar times_constant(const Algebra& algebra, const Scalar& alpha, const Node& constant) {
  require_ordinary(algebra, constant.needs_ordinary);
  const Algebra wide = factor_algebra(algebra);
  if (constant.value) return times(wide, alpha, converted(constant.value, constant.written, wide));
  require_subtraction(algebra, "Write it as a Function of the elements.");
  return times(wide, alpha, wide->minus_one);
}

std::vector<Tree> without_constants(const Node& product, const Algebra& algebra, Scalar& alpha) {
  std::vector<Tree> others;
  for (const Tree& child : product.children) {
    // Minus one commutes in any ring.
    const bool may_lead = child->kind == Node::Kind::constant &&
                          (others.empty() || !algebra->is_callers || !child->value);
    if (product.children.size() > 1) require_multiplication(algebra);
    if (may_lead) {
      alpha = times_constant(algebra, alpha, *child);
    } else {
      others.push_back(child);
    }
  }
  return others;
}

}  // namespace redist::detail
