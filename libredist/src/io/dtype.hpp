// The element types of .npy files.
#pragma once

#include <cstddef>
#include <string>

#include "redist/element.hpp"
#include "support/scanner.hpp"

namespace redist::detail {

struct Dtype {
  /// 'b', 'i', 'u', 'f' or 'c' for a number, and 'V' for anything else.
  char kind = 'f';
  /// 0 for a record without fields.
  Index size = 8;
  /// A number whose byte order is not this machine's.
  bool swapped = false;
  /// For kind 'V', the header's own words, which are written out again as they are.
  std::string literal{};
  /// Those are in UTF-8, not Latin-1.
  bool is_utf8 = false;

  /// Of at least one byte.
  Element element() const;
  /// As Python writes it: '<f8' with its quotes, or a list of fields.
  std::string descr() const;
  /// Reverses the bytes of each number, or of each part of a complex one.
  void swap_bytes(std::byte* data, Index bytes) const;
};

/// The Python literals of an .npy header.
class HeaderScanner : public Scanner {
 public:
  explicit HeaderScanner(std::string_view text) : Scanner(text), source_(text) {}

  [[noreturn]] void fail_as_damaged(std::string_view cause);
  void require(std::string_view token);
  /// What stands between quotes, with its escapes as they are.
  std::string_view quoted();
  /// A tuple of numbers.
  Shape extents();
  Dtype dtype(int depth = 0);

 private:
  Index record_size(int depth);
  Index subarray_size(int depth);

  std::string_view source_;
};

}  // namespace redist::detail
