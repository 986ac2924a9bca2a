// One rank's view of a Matrix Market or FROSTT file. No MPI.
#pragma once

#include "io/sparse_entries.hpp"
#include "io/text_file.hpp"

namespace redist::detail {

struct SparseFile {
  /// A FROSTT file without entries has no modes here, unless a shape was given.
  Shape shape{};
  /// Otherwise the extents are only the largest indices.
  bool has_extents = true;
  Element type{};
  /// Of the whole file, with repeats and zeros.
  Index count = 0;
  /// Those that this rank has read, if they were kept.
  SharedNonzeros own{};
};

struct TextCounts {
  Index lines = 0;
  Index entries = 0;
};

/// Its errors name the file, and the line if there is one.
class SparseScan {
 public:
  /// Reads the header. `shape` gives a FROSTT file its extents, and must be that of any other.
  SparseScan(const std::string& path, const std::optional<Shape>& shape);

  const SparseHeader& header() const { return header_; }
  TextFile& text() { return text_; }

  /// Those of some whole lines. It adds them to `counts`, which has those before.
  Nonzeros entries_in(std::string_view text, TextCounts& counts) const;
  /// Once all have been read. `largest` is by mode the largest index, or -1.
  SparseFile summary(Index entries, Index elements, const Shape& largest) const;

 private:
  [[noreturn]] void fail(const BadLine& cause, Index lines_before) const;

  TextFile text_;
  SparseHeader header_;
  bool has_extents_;
};

void note_largest(const Nonzeros& elements, Shape& largest);

/// Reads all of it, a few MiB at a time.
SparseFile scan_sparse_file(const std::string& path, const std::optional<Shape>& shape = {},
                            const std::function<void(const Nonzeros&)>& visit = {});

}  // namespace redist::detail
