// What the first lines of a Matrix Market or FROSTT file say.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "redist/element.hpp"
#include "redist/error.hpp"
#include "support/index.hpp"

namespace redist::detail {

enum class SparseFormat { matrix_market, frostt };

/// By the name's ending: .mtx or .tns in any letter case, and then perhaps .gz.
std::optional<SparseFormat> sparse_format_of(std::string_view path);

struct SparseHeader {
  /// What an entry says of the element across the diagonal.
  enum class Mirror { nothing, same, negative, conjugate };

  SparseFormat format;
  /// No index may pass it. Without an entry or a shape, a FROSTT file has no order either.
  std::optional<Shape> shape{};
  /// float64, complex128, int64 or uint64.
  Element type = element_of<double>();
  /// Otherwise entries come column by column.
  bool has_indices = true;
  /// Otherwise they are 1.
  bool has_values = true;
  Mirror mirror = Mirror::nothing;
  /// How many there are, if it says.
  std::optional<Index> entries{};
  /// Its own. A FROSTT file's first entry is read too, but does not count.
  Index lines = 0;
};

/// Lines count from 1, in the text that was parsed.
struct BadLine : InputError {
  BadLine(Index its_line, const std::string& cause) : InputError(cause), line(its_line) {}

  Index line;
};

/// `next_line` gives each with its end, and then nothing. Throws BadLine.
SparseHeader parse_sparse_header(SparseFormat format,
                                 const std::function<std::string_view()>& next_line);

/// Without the line's end and its comment. Throws BadLine if it is too long, or has a CR within.
std::vector<std::string_view> words_of(std::string_view line, char comment, Index number);

inline char comment_mark(SparseFormat format) { return format == SparseFormat::frostt ? '#' : '%'; }

}  // namespace redist::detail
