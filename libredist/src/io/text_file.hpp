// A text file, compressed by gzip or not, in whole lines.
#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "io/file.hpp"
#include "layout/mode_map.hpp"

struct gzFile_s;

namespace redist::detail {

/// A longer line may be cut, but never to this length or less.
inline constexpr Index kLongestLine = Index{1} << 20;

class TextFile {
 public:
  /// It skips a byte order mark, and throws InputError for UTF-16.
  explicit TextFile(const std::string& path);

  const File& file() const { return file_; }
  bool is_compressed() const { return compressed_ != nullptr; }
  /// Of the next line, in the text.
  Index position() const { return read_ - static_cast<Index>(pending_.size() - taken_); }

  /// The next lines, with their ends: the fewest that have so many bytes, or all that are left.
  /// They are valid until the next call.
  std::string_view next_lines(Index bytes);
  /// Makes the last of those calls give its lines again.
  void put_back() { taken_ = given_from_; }
  /// Those that start within these bytes of a file that is not compressed.
  std::string lines_starting_in(Interval bytes) const;

 private:
  bool read_more();

  File file_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> compressed_;
  /// Of the text, into `pending_`.
  Index read_ = 0;
  std::string pending_;
  std::size_t given_from_ = 0;
  std::size_t taken_ = 0;
};

/// One gzip member. Several, one after another, are a gzip file too.
std::string compressed_by_gzip(std::string_view text);

}  // namespace redist::detail
