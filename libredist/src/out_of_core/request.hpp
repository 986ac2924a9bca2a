// A contraction of files, as it is asked for. No MPI.
#pragma once

#include "contract/language/statements.hpp"
#include "contract/language/subscripts.hpp"
#include "io/npy_header.hpp"
#include "io/sparse_scan.hpp"
#include "redist/files.hpp"

namespace redist::detail {

class DraftList;

struct FileRequest {
  std::string subscripts;
  /// Either of these gives the operands. Beside files, shapes are those of the FROSTT ones, or of
  /// all.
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
  /// For a dry run, what the output would be called.
  std::string unwritten_output{};
  /// Told of what is wrong but does no harm, if it is set.
  std::function<void(const std::string&)> warn{};

  bool has_sparse_result() const;
  bool has_sparse_files() const;
  std::optional<Shape> shape_given_for(std::size_t input) const;
};

/// By operand; none for an .npy file.
using SparseOperands = std::vector<std::optional<SparseFile>>;

struct FileContraction {
  Subscripts subscripts;
  /// The operands, read from their files or made up for their shapes, and then the result.
  std::vector<NpyHeader> tensors;
  /// The result's.
  Algebra algebra;
  /// By tensor, how many nonzeros it has to begin with, if it is sparse.
  std::vector<std::optional<Index>> nonzeros;

  /// Throws InputError unless the operands suit the subscripts.
  explicit FileContraction(const FileRequest& request, SparseOperands sparse = {});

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
