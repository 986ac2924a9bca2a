#include "io/sparse_scan.hpp"

#include <fmt/format.h>

#include "layout/distribution.hpp"

namespace redist::detail {

SparseScan::SparseScan(const std::string& path, const std::optional<Shape>& shape)
    : text_(path),
      header_{sparse_format_of(path).value()},
      has_extents_(shape || header_.format != SparseFormat::frostt) {
  try {
    header_ = parse_sparse_header(header_.format, [&] { return text_.next_lines(1); });
  } catch (const BadLine& cause) {
    fail(cause, 0);
  }
  const bool is_frostt = header_.format == SparseFormat::frostt;
  if (is_frostt) text_.put_back();
  if (shape && header_.shape &&
      (is_frostt ? shape->size() != header_.shape->size() : shape != header_.shape)) {
    text_.file().fail(fmt::format("it has {}, but is given shape {}",
                                  is_frostt ? fmt::format("{} modes", header_.shape->size())
                                            : "shape " + to_string(*header_.shape),
                                  to_string(*shape)),
                      true);
  }
  if (shape) header_.shape = shape;
}

void SparseScan::fail(const BadLine& cause, Index lines_before) const {
  text_.file().fail(fmt::format("line {}: {}", lines_before + cause.line, cause.what()), true);
}

Nonzeros SparseScan::entries_in(std::string_view text, TextCounts& counts) const {
  try {
    Nonzeros entries = parse_entries(
        header_, text, header_.entries.value_or(kUnbounded) - counts.entries, counts.lines);
    counts.entries += entries.count();
    return entries;
  } catch (const BadLine& cause) {
    fail(cause, counts.lines);
  }
}

SparseFile SparseScan::summary(Index entries, Index elements, const Shape& largest) const {
  if (entries < header_.entries.value_or(0)) {
    text_.file().fail(
        fmt::format("it is truncated: the header promises {} entries, but there are {}",
                    header_.entries.value_or(0), entries),
        true);
  }
  SparseFile result{header_.shape.value_or(Shape{}), has_extents_, header_.type, elements};
  for (std::size_t mode = 0; mode < result.shape.size() && !has_extents_; ++mode)
    result.shape[mode] = largest[mode] + 1;
  return result;
}

void note_largest(const Nonzeros& elements, Shape& largest) {
  largest.resize(elements.order(), -1);
  for (int mode = 0; mode < elements.order(); ++mode) {
    Index most = largest[mode];
    for (Index at = 0; at < elements.count(); ++at) most = std::max(most, elements.index(at)[mode]);
    largest[mode] = most;
  }
}

SparseFile scan_sparse_file(const std::string& path, const std::optional<Shape>& shape,
                            const std::function<void(const Nonzeros&)>& visit) {
  constexpr Index kBytesAtOnce = 1 << 20;
  SparseScan scan(path, shape);
  TextCounts counts{scan.header().lines};
  Index count = 0;
  Shape largest;
  for (std::string_view text; !(text = scan.text().next_lines(kBytesAtOnce)).empty();) {
    const Index first = counts.entries;
    const Nonzeros elements = elements_of(scan.header(), scan.entries_in(text, counts), first);
    note_largest(elements, largest);
    count += elements.count();
    if (visit) visit(elements);
  }
  return scan.summary(counts.entries, count, largest);
}

}  // namespace redist::detail
