#include "algebra/named.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>

#include "algebra/micro_kernels.hpp"
#include "algebra/numbers.hpp"
#include "algebra/operators.hpp"
#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

struct NamedAlgebra {
  std::string_view name;
  Operator add;
  /// None for a monoid.
  Operator multiply;
  /// Those of NumPy's kinds that it has.
  std::string_view kinds;
};

/// Each list starts with ordinary arithmetic.
constexpr std::array<NamedAlgebra, 6> kMonoids{
    {{"sum", Operator::plus, Operator::times, "biufc"},
     {"max", Operator::max, Operator::none, "biuf"},
     {"min", Operator::min, Operator::none, "biuf"},
     {"product", Operator::times, Operator::none, "biufc"},
     {"and", Operator::both, Operator::none, "biuf"},
     {"or", Operator::either, Operator::none, "biuf"}}};
constexpr std::array<NamedAlgebra, 6> kSemirings{
    {{"plus-times", Operator::plus, Operator::times, "biufc"},
     {"min-plus", Operator::min, Operator::plus_below_infinity, "iuf"},
     {"max-plus", Operator::max, Operator::plus_above_infinity, "iuf"},
     {"max-min", Operator::max, Operator::min, "biuf"},
     {"max-times", Operator::max, Operator::saturating_times, "biuf"},
     {"or-and", Operator::either, Operator::both, "biuf"}}};

template <class T, Operator kOperator>
void operate_along(Index count, Strip x, Strip y, Strip result) {
  if constexpr (std::is_same_v<T, bool>) {
    // As bytes, since NumPy takes any but 0 for true.
    constexpr bool kIsAnd = kOperator == Operator::times || kOperator == Operator::min ||
                            kOperator == Operator::both || kOperator == Operator::saturating_times;
    operate_along<std::uint8_t, kIsAnd ? Operator::both : Operator::either>(count, x, y, result);
  } else {
    apply_along<T, T, T>([](T a, T b) { return operate<kOperator>(a, b); }, count, x, y, result);
  }
}

/// Its kernel, and its identity.
template <class T, Operator kFirst = Operator::plus>
std::pair<Kernel, Scalar> implementation_of(Operator wanted) {
  constexpr bool kExists =
      kFirst != Operator::none && (element_of<T>().kind != 'c' || kFirst <= Operator::times);
  if constexpr (kExists) {
    if (wanted == kFirst) return {operate_along<T, kFirst>, Scalar::of(identity_of<T>(kFirst))};
    return implementation_of<T, static_cast<Operator>(static_cast<int>(kFirst) + 1)>(wanted);
  } else {
    return {};
  }
}

Operations operations_of(const NamedAlgebra& named, Element element) {
  const bool is_ordinary = named.add == Operator::plus;
  Operations result{is_ordinary ? "" : std::string(named.name)};
  with_number_type(element, [&]<class T>(T) {
    std::tie(result.add, result.zero) = implementation_of<T>(named.add);
    std::tie(result.multiply, result.one) = implementation_of<T>(named.multiply);
    // Only 0 times anything gives itself, so max-times is for numbers from 0 up.
    if (named.multiply == Operator::saturating_times) result.zero = Scalar::of(T{});
    if (is_ordinary && element.kind != 'b') result.minus_one = Scalar::of(static_cast<T>(-1));
  });
  result.panels = vector_micro_kernel(named.add, named.multiply, element);
  return result;
}

template <class Table>
std::vector<std::string> names_in(const Table& table) {
  std::vector<std::string> names;
  names.reserve(table.size());
  for (const NamedAlgebra& named : table) names.emplace_back(named.name);
  return names;
}

template <class Table>
Algebra look_up(const Table& table, std::string_view what, std::string_view name, Element element) {
  std::string plain = lower_case(name);
  std::replace(plain.begin(), plain.end(), '_', '-');
  for (const NamedAlgebra& named : table) {
    if (named.name != plain) continue;
    if (named.kinds.find(element.kind) != std::string_view::npos)
      return {element, operations_of(named, element)};
    throw InputError(fmt::format("the {} {} is not defined on {}", what, plain, name_of(element)));
  }
  throw InputError(fmt::format("there is no {} '{}'\nThey are: {}.", what, printable(name, 40),
                               fmt::join(names_in(table), ", ")));
}

}  // namespace

Algebra::Algebra(Element element) : Element(element) {
  // Every statement asks for several. The last is for all that are not numbers.
  static const auto kOrdinary = std::apply(
      [](auto... numbers) {
        return std::array{std::make_shared<const Operations>(
                              operations_of(kSemirings[0], element_of<decltype(numbers)>()))...,
                          std::make_shared<const Operations>()};
      },
      Numbers{});
  operations_ = kOrdinary[position_of(element, static_cast<Numbers*>(nullptr))];
}

Algebra named_monoid(std::string_view name, Element element) {
  return look_up(kMonoids, "monoid", name, element);
}

Algebra named_semiring(std::string_view name, Element element) {
  return look_up(kSemirings, "semiring", name, element);
}

std::vector<std::string> monoid_names() { return names_in(kMonoids); }

std::vector<std::string> semiring_names() { return names_in(kSemirings); }

Algebra for_type(const Algebra& algebra, Element number) {
  if (number == algebra.element()) return algebra;
  if (algebra.is_ordinary()) return number;
  return (algebra->multiply ? named_semiring : named_monoid)(algebra->name, number);
}

Algebra carried_over(const Algebra& algebra, Element element) {
  const bool has_twin = !algebra->is_callers && element.kind != 'c' && element.kind != 'b';
  return has_twin || element == algebra.element() ? for_type(algebra, element) : Algebra(element);
}

Scalar integer_infinity(std::string_view algebra, Element element) {
  const bool has_one = (algebra == "min-plus" && element.is_integer()) ||
                       (algebra == "max-plus" && element.kind == 'i');
  return has_one ? named_semiring(algebra, element)->zero : Scalar();
}

Algebra bitwise(Element element) {
  const auto add = [size = element.size](Index count, Strip x, Strip y, Strip result) {
    for (Index i = 0; i < count; ++i) {
      for (Index at = 0; at < size; ++at)
        result.first[i * result.step + at] = x.first[i * x.step + at] | y.first[i * y.step + at];
    }
  };
  return {element,
          {.name = "bitwise or",
           .zero = {std::vector<std::byte>(element.size).data(), element.size},
           .add = add}};
}

std::string to_string(const Algebra& algebra) {
  return (algebra.is_ordinary() ? "" : algebra->name + " on ") + name_of(algebra.element());
}

Scalar times(const Algebra& algebra, const Scalar& a, const Scalar& b) {
  Scalar product = a ? a : b;
  if (a && b) algebra->multiply(1, {a.data(), 0}, {b.data(), 0}, {product.data(), 0});
  return are_equal_numbers(algebra.element(), product.data(), algebra->one.data()) ? Scalar()
                                                                                   : product;
}

void write_multiple(const Algebra& algebra, Index count, const void* x, const Scalar& result) {
  const Strip sum(result.data(), 0);
  const auto size = static_cast<std::uint64_t>(std::abs(count));
  std::memcpy(sum.first, x, algebra.size);
  for (int bit = static_cast<int>(std::bit_width(size)) - 2; bit >= 0; --bit) {
    algebra->add(1, sum, sum, sum);
    if (contains(size, bit)) algebra->add(1, sum, {x, 0}, sum);
  }
  if (count < 0) algebra->multiply(1, {algebra->minus_one.data(), 0}, sum, sum);
}

void require_signs(const Algebra& algebra) {
  if (algebra->minus_one) return;
  throw InputError(fmt::format("an antisymmetric tensor needs negatives, which {} does not have",
                               to_string(algebra)));
}

void require_kept_signs(Element from, Element to) {
  if (from.kind != 'u' || from == to) return;
  throw InputError(fmt::format(
      "an antisymmetric tensor of {} cannot be converted to {}, since its negatives wrap around",
      name_of(from), name_of(to)));
}

bool makes_truth_values(const Algebra& algebra) {
  const std::string& name = algebra->name;
  return algebra.kind != 'b' && (name == "and" || name == "or" || name == "or-and");
}

bool zero_is_zero_bytes(const Algebra& algebra) {
  const auto* bytes = static_cast<const std::byte*>(algebra->zero.data());
  return bytes == nullptr || std::count(bytes, bytes + algebra.size, std::byte{0}) == algebra.size;
}

void fill_with_zeros(const Algebra& algebra, Index count, Strip elements) {
  const Index size = algebra.size;
  const auto write_one = [&](std::byte* to) {
    algebra->zero ? std::memcpy(to, algebra->zero.data(), size) : std::memset(to, 0, size);
  };
  const Index singly = elements.step == size ? std::min<Index>(count, 1) : count;
  for (Index i = 0; i < singly; ++i) write_one(elements.first + i * elements.step);
  // Then what is written already, as long as that stays in the cache.
  for (Index done = singly, more = 0; done < count; done += more) {
    more = std::min({done, count - done, ceil_div(4096, size)});
    std::memcpy(elements.first + done * size, elements.first, more * size);
  }
}

}  // namespace redist::detail
