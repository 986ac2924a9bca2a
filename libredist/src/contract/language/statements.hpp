// Statements, broken into operations on few inputs. No MPI from here to compile.hpp.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "layout/sector_layout.hpp"
#include "plan/cost.hpp"
#include "redist/expression.hpp"
#include "refold/refolding.hpp"
#include "storage/local_kernels.hpp"
#include "storage/storage.hpp"

namespace redist::detail {

enum class Role {
  given,
  /// Given, and the same in every run.
  constant,
  temporary,
};

struct TensorInfo {
  std::string name;
  /// As it is stored.
  Shape shape;
  Algebra algebra;
  Role role = Role::temporary;
  /// What is not set is the compiler's to choose.
  std::optional<Distribution> distribution{};
  Storage storage{};
  /// If it is packed, or its statements have sectors.
  Folds folds{};
  Charges charges{};
  /// Of a given tensor in sectors, which has no distribution besides.
  std::shared_ptr<const SectorLayout> sectors{};

  bool is_sparse() const { return storage.density().has_value(); }
  void put_in(std::shared_ptr<const SectorLayout> layout);
  double bytes(double points) const { return storage.bytes(points, algebra.element()); }
};

/// A tensor with a letter for each mode. Only the whole tensor of a diagonal repeats one.
struct Mention {
  int tensor = -1;
  std::string indices;
  /// If set, the letters are those of this view of the tensor.
  std::shared_ptr<const Refolding> refolding{};
  /// Where letters stand for folds, all the indices with their brackets.
  std::string label{};

  /// By the tensor's stored mode, its letter; or where the view does not have that mode, none, or
  /// that of a fold that depends on it if `stand_ins` may serve.
  std::string stored_indices(bool stand_ins = false) const;
  /// The letters that a stored mode depends on.
  std::string sources_of(int mode) const;
};

/// The last mode of a target's stopover, along which the processes have their terms.
inline constexpr char kTermIndex = '*';

/// All of a tensor as it is stored, with these folds.
Mention stored_mention(int tensor, const Folds& folds);

/// Indices that the target lacks are summed.
enum class OperationKind {
  /// Of one input, with all the target's indices. The engine does all of it.
  move,
  /// Of two inputs, as matrices where that is quicker. Beside one sparse input there may be any
  /// number of dense ones. After two sparse ones, a third is no factor, but has the pattern outside
  /// which the product is not needed.
  product,
  /// Element by element, of up to two inputs. Without any, it gives the formula's alpha.
  function,
  /// Copies between a tensor and its diagonal, either of which is the target. A diagonal that is
  /// the target has a further mode for each repeated one that is distributed, with one index a
  /// process: the element on the process that holds it, and 0 on the others.
  diagonal,
};

/// Tensors of other types than the formula's are converted as they are moved.
struct Operation {
  OperationKind kind;
  /// Its operands: the target, then the inputs.
  std::vector<Mention> tensors;
  Formula formula;
  bool accumulates = false;
  /// For a move.
  bool conjugates = false;
  /// Its number as it was recorded; -1 for one that the compiler adds.
  int number = -1;
  /// It gives the same in every run, so it is done only in the first.
  bool hoisted = false;
  /// With packed operands: what its indices stand for, each named by its first letter.
  Folds folds{};

  const Mention& target() const { return tensors[0]; }
  /// All of them, the target's first.
  std::string indices() const;
  int group_of(char index) const;
  /// A caller's function can throw, and the panels of a blocked product may not fit.
  bool may_fail() const {
    return formula.mapping || (kind == OperationKind::product && !formula.is_for_blas());
  }
};

struct Statements {
  Mesh mesh;
  Seating seating{};
  Options options{};
  std::vector<TensorInfo> tensors{};
  std::vector<Operation> operations{};
  /// A tensor is in sectors. All others are then taken as such too, with one block.
  bool has_sectors = false;
  /// The next run may have other factors and functions, and others use the arena meanwhile. So
  /// nothing is hoisted.
  bool is_single = false;

  CostModel costs() const { return {options, mesh.processes(), seating.nodes.count()}; }
  bool is_sparse(const Operation& operation) const;
  LocalPrices local_prices(const Operation& operation) const;
  /// Of operation.indices().
  Shape extents(const Operation& operation) const;
  Shape shape_of(const Mention& mention) const {
    return mention.refolding ? mention.refolding->view_shape() : tensors[mention.tensor].shape;
  }
  const TensorInfo& tensor_of(const Operation& operation, int operand) const {
    return tensors[operation.tensors[operand].tensor];
  }
  /// Of so many of an operand's points, in the type that the operation computes with.
  double bytes(const Operation& operation, int operand, double points) const {
    return tensor_of(operation, operand).storage.bytes(points, operation.formula.type_of(operand));
  }
  /// Real operations on so many of its points; 0 unless it is a product.
  double flops(const Operation& operation, double points) const;
};

inline bool has(std::string_view indices, char index) {
  return indices.find(index) != std::string_view::npos;
}
/// The letters of `a` and then `b`, each once.
std::string joined(std::string_view a, std::string_view b = {});
/// The letters of `a` that `b` has too.
std::string common(std::string_view a, std::string_view b);
/// And those that it lacks.
std::string without(std::string_view a, std::string_view b);
inline bool is_within(std::string_view a, std::string_view b) {
  return common(a, b).size() == a.size();
}

/// For each of the letters `wanted`, its first place in `indices`.
std::vector<int> places_of(std::string_view wanted, std::string_view indices);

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
