// Statements with sparse tensors: sparse steps, and between them runs of dense operations, which
// are compiled as programs of their own. A pure function of the rounded counts.
#pragma once

#include <variant>

#include "contract/compile/compile.hpp"
#include "contract/compile/sparse_step.hpp"

namespace redist::detail {

struct DensePart {
  /// Numbers of the program's.
  Interval operations;
  /// By its own tensor, the program's.
  std::vector<int> tensors{};
  /// The temporaries that other parts use too are given here.
  Statements statements{};
  std::optional<Compiled> compiled{};
};

struct SparseProgram {
  /// Every tensor that parts share has its distribution and storage.
  Statements statements;
  std::vector<std::variant<SparseStep, DensePart>> parts{};
  /// By tensor, the parts for which it needs memory. None if it is given, or within a dense part.
  std::vector<Interval> lives{};

  /// Those of sparse steps are estimates.
  double flops() const;
};

SparseProgram compile_sparse(const Statements& statements);
std::string describe(const SparseProgram& program);

}  // namespace redist::detail
