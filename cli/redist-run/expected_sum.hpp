// What one element of a reduction must be, worked out without the library's algebras.
#pragma once

#include <array>
#include <complex>
#include <string>

#include "io/dtype.hpp"

namespace redist::cli {

class ExpectedSum {
 public:
  /// `monoid` is a name that --reduce takes, or avg.
  ExpectedSum(const detail::Dtype& dtype, const std::string& monoid);

  /// In the dtype's byte order.
  void add(const std::byte* term);
  /// In this machine's. Floating-point sums and products must be within their rounding bound.
  bool accepts(const std::byte* value) const;

 private:
  /// More precise than any of the engine's.
  using Wide = std::complex<long double>;
  enum class Monoid { sum, max, min, product, all, any };

  bool is_integer() const { return dtype_.kind != 'f' && dtype_.kind != 'c'; }
  detail::Index real_size() const { return dtype_.kind == 'c' ? dtype_.size / 2 : dtype_.size; }
  /// Moved to the highest bits, where it wraps as it should, and compares so too.
  std::uint64_t integer(const std::byte* from) const;
  Wide inexact(const std::byte* from) const;
  void add_integer(std::uint64_t term);
  void add_inexact(Wide term);
  bool accepts_sum(long double value, long double total, long double magnitude) const;

  const detail::Dtype& dtype_;
  Monoid monoid_;
  bool averages_;
  detail::Index terms_ = 0;
  detail::Index nonzero_terms_ = 0;
  unsigned shift_;
  std::uint64_t integer_ = 0;
  Wide total_ = 0;
  /// Of a sum, the sums of the parts' magnitudes.
  Wide magnitude_ = 0;
  /// Of a product, the least and the most that it can reach on the way, in any order.
  std::array<long double, 2> reach_{1, 1};
};

}  // namespace redist::cli
