#include "copy/copier.hpp"

#include <algorithm>
#include <cstdlib>

namespace redist::detail {
namespace {

/// Shorter runs are worth gathering into longer ones before they are written.
constexpr Index kLongRun = 1024;
/// A gather's tile: within the first-level cache, and its rows long enough to stream.
constexpr Index kTileBytes = 16384;
constexpr Index kLongestTileRow = 4096;
constexpr Index kMaxColumns = 512;
constexpr Index kMaxRows = 256;

void sort_by(Index Axis::*stride, Box& box) {
  std::sort(box.begin(), box.end(), [stride](const Axis& a, const Axis& b) {
    return std::abs(a.*stride) < std::abs(b.*stride);
  });
  box.merge();
}

int axis_with(Index Axis::*side, Index stride, const Box& box) {
  int axis = 0;
  while (axis < box.order() && box[axis].*side != stride) ++axis;
  return axis;
}

/// Takes axes from `box` that continue `chain` contiguously on one side, up to `enough` bytes.
void lengthen(Box& chain, Index Axis::*side, Index unit, Index enough, Box& box) {
  for (Index bytes = chain.volume() * unit; bytes < enough; bytes = chain.volume() * unit) {
    const int axis = axis_with(side, bytes, box);
    if (axis == box.order()) return;
    chain.add(box.take(axis));
  }
}

}  // namespace

void Copier::copy(Box box, const std::byte* from, std::byte* to, WriteMode mode) const {
  sort_by(&Axis::to, box);
  Index unit = size_;
  if (box.order() > 0 && box[0].from == unit && box[0].to == unit) unit *= box.take(0).count;
  const bool joins_runs = box.order() > 0 && box[0].to == unit && unit < kLongRun;
  const bool transposes = unit < kLine && axis_with(&Axis::from, unit, box) < box.order();
  if (joins_runs && (transposes || mode.stream)) {
    gather_rows(unit, box, from, to, mode);
  } else {
    write_rows(unit, box, from, to, mode);
  }
}

void Copier::write_rows(Index bytes, Box box, const std::byte* from, std::byte* to,
                        WriteMode mode) const {
  const bool scaled_run = mode.scaling != nullptr && bytes > size_;
  const Axis inner = scaled_run ? Axis{bytes / size_, size_, size_} : box.take(0);
  const Axis outer = box.take(0);
  box.for_each([&](Index from_offset, Index to_offset) {
    if (mode.scaling != nullptr) {
      arithmetic_->scale(*mode.scaling, inner, outer, from + from_offset, to + to_offset);
    } else {
      move_.rows(bytes, inner, outer, from + from_offset, to + to_offset, mode.stream);
    }
  });
}

// The copy as a transpose: a row is contiguous in the target and a column in the source, each
// made of as many axes as it takes to be long. Offset tables hide how many.
void Copier::gather_rows(Index unit, Box box, const std::byte* from, std::byte* to,
                         WriteMode mode) const {
  Box along_row;
  Box along_column;
  along_row.add(box.take(0));
  lengthen(along_column, &Axis::from, unit, unit + 1, box);
  lengthen(along_row, &Axis::to, unit, kLine, box);
  lengthen(along_column, &Axis::from, unit, kLine, box);
  lengthen(along_row, &Axis::to, unit, kLongestTileRow, box);
  const Index columns = along_row.volume();
  const Index rows = along_column.volume();

  // A tile is as high as one cache line of the source.
  const Index height = std::min(rows, ceil_div(kLine, unit));
  const Index widest =
      std::min({kMaxColumns, kLongestTileRow / unit, kTileBytes / (height * unit)});
  const Index width =
      std::min(widest, ceil_div(ceil_div(columns, ceil_div(columns, widest)), 16) * 16);
  const bool buffered = mode.stream || mode.scaling != nullptr;

  alignas(kLine) std::array<std::byte, kTileBytes> buffer;
  std::array<Index, kLine> buffer_offsets;
  std::array<Index, kMaxColumns> from_offsets;
  std::array<Index, kMaxRows> to_offsets;
  for (Index row = 0; row < height; ++row) buffer_offsets[row] = row * width * unit;

  const auto write_tile = [&](const Gather& tile, const std::byte* source, std::byte* target) {
    if (!buffered) return move_.gather(tile, source, target);
    move_.gather({unit, tile.from_offsets, tile.columns, buffer_offsets.data(), tile.rows}, source,
                 buffer.data());
    for (Index row = 0; row < tile.rows; ++row) {
      write_rows(tile.columns * unit, {}, &buffer[buffer_offsets[row]],
                 target + tile.to_offsets[row], mode);
    }
  };
  for (Index column = 0; column < columns; column += width) {
    const Index column_count = std::min(width, columns - column);
    Index* next = from_offsets.data();
    along_row.for_each(column, column_count, [&](Index offset, Index) { *next++ = offset; });
    for (Index first_row = 0; first_row < rows; first_row += kMaxRows) {
      const Index row_count = std::min(kMaxRows, rows - first_row);
      next = to_offsets.data();
      along_column.for_each(first_row, row_count, [&](Index, Index offset) { *next++ = offset; });
      box.for_each([&](Index from_offset, Index to_offset) {
        for (Index row = 0; row < row_count; row += height) {
          write_tile({unit, from_offsets.data(), column_count, &to_offsets[row],
                      std::min(height, row_count - row)},
                     from + from_offset + (first_row + row) * unit, to + to_offset + column * unit);
        }
      });
    }
  }
}

void Copier::sum(Box box, Box terms, const std::byte* from, std::byte* to) const {
  sort_by(&Axis::from, box);
  const bool empty = terms.volume() == 0;
  if (empty) terms.truncate(0);
  terms.merge();
  const Axis row = box.take(0);
  const Axis inner_terms = empty ? Axis{0, 0, 0} : terms.take(0);
  bool accumulate = false;
  terms.for_each([&](Index term_offset, Index) {
    box.for_each([&](Index from_offset, Index to_offset) {
      // Without terms there may be no source to point into.
      arithmetic_->sum(row, inner_terms, empty ? to + to_offset : from + term_offset + from_offset,
                       to + to_offset, accumulate);
    });
    accumulate = true;
  });
}

}  // namespace redist::detail
