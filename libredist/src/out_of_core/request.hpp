// A contraction of .npy files, as it is asked for. No MPI.
#pragma once

#include "contract/language/statements.hpp"
#include "contract/language/subscripts.hpp"
#include "io/npy_header.hpp"
#include "redist/files.hpp"

namespace redist::detail {

class DraftList;

struct FileRequest {
  std::string subscripts;
  /// Either of these gives the operands.
  std::vector<std::string> inputs{};
  std::vector<Shape> shapes{};
  /// Of operands without a file.
  Dtype dtype{};
  /// Without one, nothing is run.
  std::optional<std::string> output{};
  Options options{};
  FileOptions files{};
  DraftList* drafts = nullptr;
  // Where the tensors lie in core.
  std::optional<Mesh> mesh{};
  /// None, one for all, or one for each operand and the result.
  std::vector<std::string> distributions{};
};

struct FileContraction {
  Subscripts subscripts;
  /// The operands, read from their files or made up for their shapes, and then the result.
  std::vector<NpyHeader> tensors;
  /// The result's.
  Algebra algebra;

  /// Throws InputError unless the operands suit the subscripts.
  explicit FileContraction(const FileRequest& request);

  /// With their extents; empty for a dense tensor.
  Folds folds_of(std::size_t tensor) const;
  bool is_packed() const;
  /// Its elements can be reordered, but not multiplied.
  bool is_opaque() const { return !algebra.is_number(); }
  /// Adds the operations to `empty`. Its first tensors are these, in the order of their files, and
  /// in the `distributions` that are given.
  Statements lowered(Statements empty,
                     const std::vector<std::optional<Distribution>>& distributions = {}) const;
};

}  // namespace redist::detail
