#include "io/sparse_header.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <complex>

#include "io/text_file.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

using Words = std::vector<std::string_view>;

std::size_t choice_among(const std::vector<std::string>& known, std::string_view word,
                         std::string_view what) {
  const auto found = std::find(known.begin(), known.end(), lower_case(word));
  if (found != known.end()) return found - known.begin();
  throw BadLine(1, fmt::format("the {} is '{}', and not one of {}", what, printable(word, 40),
                               fmt::join(known, ", ")));
}

void read_banner(std::string_view line, SparseHeader& header) {
  if (line.empty()) throw BadLine(1, "the file is empty");
  const Words words = words_of(line, '\n', 1);
  const std::string first = words.empty() ? "" : lower_case(words[0]);
  if ((first != "%%matrixmarket" && first != "%matrixmarket") || words.size() != 5)
    throw BadLine(1,
                  "it should be a header such as '%%MatrixMarket matrix coordinate real general'");
  choice_among({"matrix"}, words[1], "object");
  header.has_indices = choice_among({"coordinate", "array"}, words[2], "format") == 0;
  const std::size_t field = choice_among(
      {"pattern", "real", "double", "integer", "unsigned-integer", "complex"}, words[3], "field");
  constexpr Element kReal = element_of<double>();
  header.type = std::array{kReal,
                           kReal,
                           kReal,
                           element_of<std::int64_t>(),
                           element_of<std::uint64_t>(),
                           element_of<std::complex<double>>()}[field];
  header.has_values = field > 0;
  header.mirror = static_cast<SparseHeader::Mirror>(
      choice_among({"general", "symmetric", "skew-symmetric", "hermitian"}, words[4], "symmetry"));
  if (!header.has_indices && !header.has_values) throw BadLine(1, "an array cannot be a pattern");
}

void read_sizes(const Words& words, SparseHeader& header) {
  if (words.size() != (header.has_indices ? 3U : 2U)) {
    throw BadLine(header.lines, header.has_indices
                                    ? "it should have the numbers of rows, columns and entries"
                                    : "it should have the numbers of rows and columns");
  }
  Shape sizes;
  for (const std::string_view word : words) {
    const auto [end, error] = std::from_chars(word.data() + (word[0] == '+' ? 1 : 0),
                                              word.data() + word.size(), sizes.emplace_back());
    if (error != std::errc() || end != word.data() + word.size() || sizes.back() < 0 ||
        sizes.back() > kMaxExtent)
      throw BadLine(header.lines, fmt::format("the size '{}' is not a whole number from 0 to 2^60",
                                              printable(word, 40)));
  }
  const Index rows = sizes[0];
  header.shape = {rows, sizes[1]};
  header.entries = header.has_indices ? sizes[2] : saturating_product(rows, sizes[1]);
  if (header.mirror == SparseHeader::Mirror::nothing) return;
  if (rows != sizes[1])
    throw BadLine(
        header.lines,
        fmt::format("a matrix of {} rows and {} columns cannot have a symmetry", rows, sizes[1]));
  const Index side =
      header.mirror == SparseHeader::Mirror::negative ? std::max<Index>(rows - 1, 0) : rows;
  if (!header.has_indices) header.entries = saturating_product(side, side + 1) / 2;
}

}  // namespace

std::optional<SparseFormat> sparse_format_of(std::string_view path) {
  std::string name = lower_case(path);
  if (name.ends_with(".gz")) name.resize(name.size() - 3);
  if (name.ends_with(".mtx")) return SparseFormat::matrix_market;
  return name.ends_with(".tns") ? std::optional(SparseFormat::frostt) : std::nullopt;
}

std::vector<std::string_view> words_of(std::string_view line, char comment, Index number) {
  constexpr std::string_view kBlanks = " \t\r\n";
  const bool is_too_long = std::ssize(line) > kLongestLine;
  line = line.substr(0, line.find_last_not_of(kBlanks) + 1);
  if (line.find('\r') != std::string_view::npos)
    throw BadLine(
        number,
        "it has a CR without an LF\nSave the file with LF or CRLF at the ends of its lines.");
  if (is_too_long) throw BadLine(number, fmt::format("it is longer than {} bytes", kLongestLine));
  line = line.substr(0, line.find(comment));
  Words words;
  for (std::size_t at = line.find_first_not_of(kBlanks); at < line.size();
       at = line.find_first_not_of(kBlanks, at + words.back().size()))
    words.push_back(line.substr(at, line.find_first_of(kBlanks, at) - at));
  return words;
}

SparseHeader parse_sparse_header(SparseFormat format,
                                 const std::function<std::string_view()>& next_line) {
  SparseHeader header{format};
  const bool is_frostt = format == SparseFormat::frostt;
  if (!is_frostt) {
    read_banner(next_line(), header);
    header.lines = 1;
  }
  for (std::string_view line = next_line(); !line.empty(); line = next_line()) {
    const Words words = words_of(line, comment_mark(format), ++header.lines);
    if (words.empty()) continue;
    if (!is_frostt) {
      read_sizes(words, header);
    } else if (count_of(words) > kMaxTensorOrder + 1) {
      throw BadLine(header.lines, fmt::format("it has {} indices; the limit is {}",
                                              words.size() - 1, kMaxTensorOrder));
    } else {
      header.shape = Shape(words.size() - 1, kMaxExtent);
      --header.lines;
    }
    return header;
  }
  if (!is_frostt) throw BadLine(header.lines, "the file ends here, without the matrix's size");
  return header;
}

}  // namespace redist::detail
