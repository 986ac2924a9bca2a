#include "algebra/numbers.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <utility>

#include "algebra/named.hpp"

namespace redist::detail {
namespace {

template <class T>
constexpr bool kIsComplexNumber = element_of<T>().kind == 'c';

template <class To, class From>
To number_as(From value) {
  if constexpr (std::is_same_v<From, Half>) {
    return number_as<To>(static_cast<float>(value));
  } else if constexpr (std::is_same_v<To, bool>) {
    return value != From{};
  } else if constexpr (kIsComplexNumber<To> && kIsComplexNumber<From>) {
    return To(value);
  } else if constexpr (kIsComplexNumber<To>) {
    return To(static_cast<typename To::value_type>(value));
  } else if constexpr (kIsComplexNumber<From>) {
    return number_as<To>(value.real());
  } else if constexpr (std::is_same_v<To, Half>) {
    return Half(static_cast<double>(value));
  } else if constexpr (std::is_integral_v<To> && std::is_floating_point_v<From>) {
    using Limits = std::numeric_limits<To>;
    if (value >= static_cast<From>(Limits::max())) return Limits::max();
    if (value <= static_cast<From>(Limits::min())) return Limits::min();
    return std::isnan(value) ? To{} : static_cast<To>(value);
  } else {
    return static_cast<To>(value);  // NOLINT(bugprone-signed-char-misuse,cert-str34-c)
  }
}

template <class From, class To>
void saturate_strip(Index count, Strip x, Strip /*y*/, Strip result) {
  using Limits = std::numeric_limits<To>;
  for (Index i = 0; i < count; ++i) {
    const From value = x.at<From>(i);
    result.at<To>(i) = std::in_range<To>(value) ? number_as<To>(value)
                                                : (value > 0 ? Limits::max() : Limits::min());
  }
}

/// NumPy takes any byte but 0 for true.
template <class To>
void convert_booleans(Index count, Strip x, Strip /*y*/, Strip result) {
  for (Index i = 0; i < count; ++i) result.at<To>(i) = number_as<To>(x.at<std::uint8_t>(i) != 0);
}

template <class From, class To>
void convert_strip(Index count, Strip x, Strip /*y*/, Strip result) {
  if (x.step == Index{sizeof(From)} && result.step == Index{sizeof(To)}) {
    const auto* __restrict from = reinterpret_cast<const From*>(x.first);
    auto* __restrict to = reinterpret_cast<To*>(result.first);
    for (Index i = 0; i < count; ++i) to[i] = number_as<To>(from[i]);
  } else {
    for (Index i = 0; i < count; ++i) result.at<To>(i) = number_as<To>(x.at<From>(i));
  }
}

Kernel plain_conversion(Element from, Element to, bool saturates) {
  void (*kernel)(Index, Strip, Strip, Strip) = nullptr;
  with_number_type(from, [&]<class From>(From) {
    with_number_type(to, [&]<class To>(To) {
      if constexpr (std::is_same_v<From, bool>) {
        kernel = convert_booleans<To>;
      } else if constexpr (element_of<From>().is_integer() && element_of<To>().is_integer()) {
        kernel = saturates ? saturate_strip<From, To> : convert_strip<From, To>;
      } else {
        kernel = convert_strip<From, To>;
      }
    });
  });
  return kernel;
}

std::vector<Element> all_numbers() {
  return std::apply([](auto... numbers) { return std::vector{element_of<decltype(numbers)>()...}; },
                    Numbers{});
}

}  // namespace

std::string name_of(Element element) {
  if (!element.is_number()) return fmt::format("{}-byte elements", element.size);
  if (element.kind == 'b') return "bool";
  const std::array kinds{"int", "uint", "float", "complex"};
  return kinds.at(std::string_view("iufc").find(element.kind)) + std::to_string(8 * element.size);
}

std::vector<std::string> number_names() {
  std::vector<std::string> names;
  for (const Element number : all_numbers()) names.push_back(name_of(number));
  return names;
}

std::optional<Element> number_named(std::string_view name) {
  for (const Element number : all_numbers()) {
    if (name_of(number) == name) return number;
  }
  return std::nullopt;
}

bool are_equal_numbers(Element element, const void* a, const void* b) {
  bool equal = false;
  with_number_type(element, [&]<class T>(T) {
    equal = a != nullptr && b != nullptr && *static_cast<const T*>(a) == *static_cast<const T*>(b);
  });
  return equal;
}

std::string to_string(const Scalar& value, Element element, int digits) {
  std::string text = "constant";
  with_number_type(element, [&]<class T>(T) {
    const T typed = *static_cast<const T*>(value.data());
    if constexpr (std::is_integral_v<T>) {
      text = fmt::format("{}", typed);
    } else {
      const auto number = number_as<std::complex<double>>(typed);
      text = number.imag() == 0
                 ? fmt::format("{:.{}g}", number.real(), digits)
                 : fmt::format("({0:.{2}g}{1:+.{2}g}i)", number.real(), number.imag(), digits);
    }
  });
  return text;
}

Kernel conversion(Element from, const Algebra& to) {
  const bool compares = to->name.starts_with("min") || to->name.starts_with("max");
  Kernel plain = plain_conversion(from, to.element(), compares);
  const Scalar infinity = integer_infinity(to->name, from);
  if (!infinity) return plain;
  return [=](Index count, Strip x, Strip y, Strip result) {
    plain(count, x, y, result);
    for (Index i = 0; i < count; ++i) {
      if (std::memcmp(x.first + i * x.step, infinity.data(), from.size) == 0)
        std::memcpy(result.first + i * result.step, to->zero.data(), to.size);
    }
  };
}

Scalar converted(const Scalar& value, Element from, const Algebra& to) {
  if (!value || from == to.element()) return value;
  const Strip source(value.data(), 0);
  std::complex<double> largest;
  conversion(from, to)(1, source, source, {&largest, 0});
  return {&largest, to.size};
}

void convert_in_place(std::byte* data, Index count, Element from, const Algebra& to) {
  if (from == to.element()) return;
  const Kernel convert = conversion(from, to);
  constexpr Index kStretch = 256;
  std::array<std::complex<double>, kStretch> saved;
  const Strip source(saved.data(), from.size);
  const Index stretches = ceil_div(count, kStretch);
  for (Index turn = 0; turn < stretches; ++turn) {
    // In the direction in which no element is overwritten before it is read.
    const Index first = kStretch * (to.size > from.size ? stretches - 1 - turn : turn);
    const Index length = std::min(kStretch, count - first);
    std::memcpy(source.first, data + first * from.size, length * from.size);
    convert(length, source, source, {data + first * to.size, to.size});
  }
}

}  // namespace redist::detail
