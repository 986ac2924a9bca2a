#include "io/dtype.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr char kNativeOrder = std::endian::native == std::endian::little ? '<' : '>';
constexpr char kForeignOrder = std::endian::native == std::endian::little ? '>' : '<';
/// Of records within records. Python's own parser stops at 200 brackets, two for each.
constexpr int kDeepestRecord = 100;
/// NumPy's own limit.
constexpr Index kLargestElement = (Index{1} << 31) - 1;

constexpr std::array<std::string_view, 18> kNumbers = {"b1",  "i1",  "i2", "i4",  "i8",  "u1",
                                                       "u2",  "u4",  "u8", "f2",  "f4",  "f8",
                                                       "f12", "f16", "c8", "c16", "c24", "c32"};

/// From a type such as <f8, <U3 or <M8[ns].
Dtype plain_dtype(std::string_view text) {
  std::string_view code = text;
  if (code.find_first_of("<>=|") == 0) code.remove_prefix(1);
  if (code == "?") code = "b1";
  if (code.starts_with('O')) {
    throw InputError(
        "it holds pickled Python objects (an object array)\nConvert it to a dtype of fixed size.");
  }
  if (code.find_first_of("Mm") == 0 && code.substr(1, code.find('[') - 1) == "8") return {'V', 8};
  int count = -1;
  const char* end = code.data() + code.size();
  if (code.size() > 1 && std::from_chars(code.data() + 1, end, count).ptr == end && count >= 0) {
    if (std::find(kNumbers.begin(), kNumbers.end(), code) != kNumbers.end())
      return {code[0], count, text.starts_with(kForeignOrder) && count > 1};
    if (code.find_first_of("SaV") == 0) return {'V', count};
    if (code[0] == 'U') return {'V', Index{4} * count};
  }
  throw InputError(fmt::format("it holds an unknown type, dtype '{}'", printable(text, 40)));
}

}  // namespace

Element Dtype::element() const {
  const bool is_long_double = size > (kind == 'c' ? 16 : 8);
  return {std::max<Index>(size, 1), is_long_double ? 'V' : kind};
}

std::string Dtype::descr() const {
  if (kind == 'V') return literal;
  const char order = swapped ? kForeignOrder : kNativeOrder;
  return fmt::format("'{}{}{}'", size == 1 ? '|' : order, kind, size);
}

void Dtype::swap_bytes(std::byte* data, Index bytes) const {
  const Index width = kind == 'c' ? size / 2 : size;
  for (Index at = 0; at < bytes; at += width) std::reverse(data + at, data + at + width);
}

void HeaderScanner::fail_as_damaged(std::string_view cause) {
  fail(position(), fmt::format("its header is damaged: {}", cause));
}

void HeaderScanner::require(std::string_view token) {
  if (!accept(token)) fail_as_damaged(fmt::format("expected '{}'", token));
}

std::string_view HeaderScanner::quoted() {
  accept("u");  // Python 2's Unicode
  const std::size_t start = position();
  std::size_t end = at("'") || at("\"") ? start + 1 : source_.size();
  while (end < source_.size() && source_[end] != source_[start])
    end += source_[end] == '\\' ? 2 : 1;
  if (end >= source_.size()) fail_as_damaged("expected text in quotes");
  skip_to(end + 1);
  return source_.substr(start + 1, end - start - 1);
}

Shape HeaderScanner::extents() {
  Shape shape;
  require("(");
  while (!accept(")")) {
    shape.push_back(number("an extent", kMaxExtent));
    accept("L");  // Python 2's long integers
    if (!at(")")) require(",");
  }
  return shape;
}

Dtype HeaderScanner::dtype(int depth) {
  if (depth > kDeepestRecord)
    throw InputError(fmt::format("its records nest deeper than the limit of {}", kDeepestRecord));
  const std::size_t start = position();
  Dtype result{'V'};
  if (accept("[")) {
    result.size = record_size(depth);
  } else if (accept("(")) {
    result.size = subarray_size(depth);
  } else {
    result = plain_dtype(quoted());
  }
  if (result.size > kLargestElement)
    throw InputError("its elements have 2 GiB or more, which is past the limit");
  if (result.kind == 'V') result.literal = source_.substr(start, position() - start);
  return result;
}

/// The rest of [(name, type), ((title, name), type, shape), ...]. Padding is a field without a
/// name.
Index HeaderScanner::record_size(int depth) {
  Index size = 0;
  while (!accept("]")) {
    require("(");
    const bool has_title = accept("(");
    quoted();
    if (has_title) {
      require(",");
      quoted();
      require(")");
    }
    require(",");
    size = saturating_sum(size, subarray_size(depth));
    if (!at("]")) require(",");
  }
  return size;
}

/// The rest of (type) or (type, shape).
Index HeaderScanner::subarray_size(int depth) {
  Index size = dtype(depth + 1).size;
  if (accept(",") && !at(")")) {
    size = saturating_product(size, at("(") ? volume(extents()) : number("an extent", kMaxExtent));
    accept(",");
  }
  require(")");
  return size;
}

}  // namespace redist::detail
