// From statements to operations. docs/contraction.md says which indices are summed where.
#pragma once

#include <map>

#include "contract/language/expression.hpp"
#include "redist/contract.hpp"

namespace redist::detail {

class Lowering {
 public:
  /// `empty` has no tensors or operations yet.
  explicit Lowering(Statements empty) : result_(std::move(empty)) {}

  /// Throws InputError, and then has added nothing.
  void add(const Node& target, Assignment assignment, const Node& value);
  /// Throws if a statement assigns to it.
  void make_constant(const Variable& variable);

  const Statements& statements() const { return result_; }
  /// By tensor; null for the temporaries that no statement names.
  const std::vector<std::shared_ptr<Variable>>& variables() const { return variables_; }

 private:
  /// Where a value goes, and the algebra that it is computed in.
  struct Sink {
    Mention target;
    Algebra algebra;
    /// Of factor_algebra(algebra).
    Scalar alpha{};
    bool accumulates = false;
  };

  void add_statement(const Node& target, Assignment assignment, const Node& value);
  int tensor_of(const std::shared_ptr<Variable>& variable);
  int add_tensor(TensorInfo info, std::shared_ptr<Variable> variable = nullptr);
  Mention temporary(const std::string& indices, const Algebra& algebra);
  const Algebra& algebra_of(const Mention& mention) const {
    return result_.tensors[mention.tensor].algebra;
  }
  void note_extents(const Mention& mention, const std::string& where);
  Shape shape_for(const Node& target, const Node& value);

  void write_whole(const Node& value, const Mention& target, bool accumulates, bool is_read);
  void write_terms(const Node& node, Sink& sink);
  bool is_empty_sum(const Node& node, const std::string& kept) const;
  void write(const Node& node, const Sink& sink);
  void write_product(const Node& node, Sink sink);
  void write_function(const Node& node, const Sink& sink);
  Mention value_of(const Node& node, const std::string& kept, const Algebra& algebra);
  Mention diagonal_of(const Mention& whole, const Algebra& algebra, bool has_hidden_modes);
  Mention without_repeats(const Node& leaf, const Algebra& algebra);
  void write_mention(Mention input, const Sink& sink, bool conjugates = false);
  Operation& emit(OperationKind kind, const Sink& sink, std::vector<Mention> inputs);

  Statements result_;
  std::vector<std::shared_ptr<Variable>> variables_;
  /// A temporary's latest tensor.
  std::map<const Variable*, int> tensors_;
  /// Of the statement at hand, and how errors call it.
  std::pair<Mention, std::string> target_;
  /// In the term at hand, and the tensors that they were seen in.
  std::map<char, Index> extents_;
  std::map<char, std::string> seen_in_;
};

}  // namespace redist::detail
