// Statements, broken into operations on at most two inputs. No MPI from here to compile.hpp.
#pragma once

#include <complex>
#include <optional>
#include <string>
#include <vector>

#include "plan/cost.hpp"
#include "redist/expression.hpp"
#include "storage/local_loops.hpp"

namespace redist::detail {

enum class Role {
  given,
  /// Given, and the same in every run.
  constant,
  temporary,
};

struct TensorInfo {
  std::string name;
  Shape shape;
  Role role = Role::temporary;
  /// What is not set is the compiler's to choose.
  std::optional<Distribution> distribution{};
  /// Its modes, from the fastest in memory.
  std::optional<std::vector<int>> memory_order{};
};

/// A tensor with a letter for each mode. Only a diagonal's input repeats one.
struct Mention {
  int tensor = -1;
  std::string indices;
};

enum class OperationKind {
  /// Of one input, with all the target's indices. The others are summed.
  move,
  /// Of two inputs. Each index is in two tensors at least.
  product,
  /// Element by element, of up to two inputs that have only indices of the target.
  function,
  /// Of one input. The target has a further mode for each repeated one that is distributed, with
  /// one
  /// index a process: the element on the process that holds it, and 0 on the others.
  diagonal,
};

/// target = alpha * (what the kind says) + (the target, if it accumulates)
struct Operation {
  OperationKind kind;
  /// The target, then the inputs.
  std::vector<Mention> tensors;
  std::complex<double> alpha = 1;
  bool accumulates = false;
  /// For a move.
  bool conjugates = false;
  /// For a function. Without one, it gives its input, or 1.
  Kernel kernel{};
  std::string function_name{};
  /// Its number as it was recorded; -1 for one that the compiler adds.
  int number = -1;
  /// It gives the same in every run, so it is done only in the first.
  bool hoisted = false;

  const Mention& target() const { return tensors[0]; }
  /// All of them, the target's first.
  std::string indices() const;
  int group_of(char index) const;
};

struct Statements {
  Mesh mesh;
  Seating seating{};
  Element element{};
  Options options{};
  std::vector<TensorInfo> tensors{};
  std::vector<Operation> operations{};

  CostModel costs() const { return {options, mesh.processes(), seating.nodes.count()}; }
  LocalPrices local_prices(const Operation& operation) const;
  /// Of operation.indices().
  Shape extents(const Operation& operation) const;
  /// Real operations for each point of a product.
  double flops_a_point() const {
    return element.arithmetic == Arithmetic::complex64 ||
                   element.arithmetic == Arithmetic::complex128
               ? 8
               : 2;
  }
};

inline bool has(std::string_view indices, char index) {
  return indices.find(index) != std::string_view::npos;
}
/// The letters of `a` and then `b`, each once.
std::string joined(std::string_view a, std::string_view b = {});
/// The letters of `a` that `b` has too.
std::string common(std::string_view a, std::string_view b);
inline bool is_within(std::string_view a, std::string_view b) {
  return common(a, b).size() == a.size();
}

/// What `values` has for `indices`, picked for the letters `wanted`.
template <class T>
std::vector<T> picked(const std::vector<T>& values, std::string_view indices,
                      std::string_view wanted) {
  std::vector<T> result;
  result.reserve(wanted.size());
  for (const char index : wanted) result.push_back(values[indices.find(index)]);
  return result;
}

}  // namespace redist::detail
