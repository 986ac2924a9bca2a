#include "expected_sum.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace redist::cli {
namespace {

template <class T>
T read_as(const std::byte* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

long double half_at(const std::byte* from) {
  const unsigned bits = read_as<std::uint16_t>(from);
  const int exponent = static_cast<int>(bits >> 10U & 31U);
  const unsigned fraction = bits & 1023U;
  long double size = std::ldexp(fraction + (exponent > 0 ? 1024 : 0), std::max(exponent, 1) - 25);
  if (exponent == 31) size = fraction == 0 ? INFINITY : NAN;
  return bits >> 15U != 0 ? -size : size;
}

struct Precision {
  long double epsilon;
  long double least;
  long double largest;
};

Precision precision_of(detail::Index size) {
  if (size == 2) return {0x1p-10L, 0x1p-14L, 65504};
  return size == 4 ? Precision{0x1p-23L, 0x1p-126L, 0x1.fffffep127L}
                   : Precision{0x1p-52L, 0x1p-1022L, 0x1.fffffffffffffp1023L};
}

constexpr std::uint64_t kSign = std::uint64_t{1} << 63U;

}  // namespace

ExpectedSum::ExpectedSum(const detail::Dtype& dtype, const std::string& monoid)
    : dtype_(dtype),
      averages_(monoid == "avg"),
      shift_(is_integer() ? 64 - 8 * static_cast<unsigned>(dtype.size) : 0) {
  constexpr std::array<std::string_view, 6> kNames{"sum", "max", "min", "product", "and", "or"};
  monoid_ = static_cast<Monoid>(
      std::find(kNames.begin(), kNames.end(), averages_ ? "sum" : monoid) - kNames.begin());
  if (dtype.kind == 'b')
    monoid_ = monoid == "sum" || monoid == "max" || monoid == "or" ? Monoid::any : Monoid::all;
  const std::uint64_t least = dtype.kind == 'i' ? kSign : 0;
  const std::array<std::uint64_t, 6> integers{0, least, ~least >> shift_ << shift_,
                                              std::uint64_t{1} << shift_};
  const std::array<long double, 6> others{0, -INFINITY, INFINITY, 1};
  integer_ = integers[static_cast<int>(monoid_)];
  total_ = others[static_cast<int>(monoid_)];
}

std::uint64_t ExpectedSum::integer(const std::byte* from) const {
  if (dtype_.size == 8) return read_as<std::uint64_t>(from);
  if (dtype_.size == 4) return std::uint64_t{read_as<std::uint32_t>(from)} << shift_;
  if (dtype_.size == 2) return std::uint64_t{read_as<std::uint16_t>(from)} << shift_;
  return std::uint64_t{read_as<std::uint8_t>(from)} << shift_;
}

ExpectedSum::Wide ExpectedSum::inexact(const std::byte* from) const {
  const auto real = [&](const std::byte* part) -> long double {
    if (real_size() == 2) return half_at(part);
    return real_size() == 4 ? read_as<float>(part) : read_as<double>(part);
  };
  return {real(from), dtype_.kind == 'c' ? real(from + real_size()) : 0};
}

void ExpectedSum::add(const std::byte* term) {
  std::array<std::byte, 16> native{};
  std::copy_n(term, dtype_.size, native.begin());
  if (dtype_.swapped) dtype_.swap_bytes(native.data(), dtype_.size);
  ++terms_;
  is_integer() ? add_integer(integer(native.data())) : add_inexact(inexact(native.data()));
}

void ExpectedSum::add_integer(std::uint64_t term) {
  nonzero_terms_ += term != 0 ? 1 : 0;
  const std::uint64_t flip = dtype_.kind == 'i' ? kSign : 0;
  if (monoid_ == Monoid::sum) integer_ += term;
  if (monoid_ == Monoid::product) integer_ *= term >> shift_;
  if (monoid_ == Monoid::max) integer_ = std::max(integer_ ^ flip, term ^ flip) ^ flip;
  if (monoid_ == Monoid::min) integer_ = std::min(integer_ ^ flip, term ^ flip) ^ flip;
}

void ExpectedSum::add_inexact(Wide term) {
  nonzero_terms_ += term != Wide() ? 1 : 0;
  if (monoid_ == Monoid::sum) {
    total_ += term;
    magnitude_ += Wide(std::abs(term.real()), std::abs(term.imag()));
  } else if (monoid_ == Monoid::product) {
    total_ *= term;
    if (term != Wide()) reach_[std::abs(term) < 1 ? 0 : 1] *= std::abs(term);
  } else if (std::isnan(term.real()) ||
             (monoid_ == Monoid::max ? term.real() > total_.real() : term.real() < total_.real())) {
    total_ = term;
  }
}

/// In any order, n terms round by at most about n * epsilon * (the sum of their magnitudes).
bool ExpectedSum::accepts_sum(long double value, long double total, long double magnitude) const {
  const Precision precision = precision_of(real_size());
  if (std::isnan(total)) return std::isnan(value);
  if (std::isinf(total)) return value == total || std::isnan(value);
  if (!std::isfinite(value)) return magnitude > precision.largest;
  return std::abs(value - total) <=
         static_cast<long double>(terms_ + (averages_ ? 2 : 0)) * precision.epsilon * magnitude;
}

bool ExpectedSum::accepts(const std::byte* value) const {
  if (monoid_ == Monoid::all || monoid_ == Monoid::any) {
    const unsigned truth =
        (monoid_ == Monoid::all ? nonzero_terms_ == terms_ : nonzero_terms_ > 0) ? 1 : 0;
    return is_integer() ? integer(value) >> shift_ == truth : inexact(value) == Wide(truth);
  }
  if (is_integer()) return integer(value) == integer_;
  const Wide found = inexact(value) * static_cast<long double>(averages_ ? terms_ : 1);
  if (monoid_ == Monoid::sum)
    return accepts_sum(found.real(), total_.real(), magnitude_.real()) &&
           accepts_sum(found.imag(), total_.imag(), magnitude_.imag());
  if (monoid_ != Monoid::product)
    return found == total_ || (std::isnan(found.real()) && std::isnan(total_.real()));
  // A product that can leave the range on its way may end as anything.
  const Precision precision = precision_of(real_size());
  if (std::isnan(reach_[1])) return std::isnan(found.real());
  if (reach_[0] < precision.least || reach_[1] > precision.largest) return true;
  return std::abs(found - total_) <=
         2 * static_cast<long double>(terms_) * precision.epsilon * std::abs(total_);
}

}  // namespace redist::cli
