// From statements to operations. docs/contraction.md says which indices are summed where.
#pragma once

#include <map>

#include "contract/language/writer.hpp"
#include "redist/contract.hpp"

namespace redist::detail {

class Lowering {
 public:
  /// `empty` has no tensors or operations yet.
  explicit Lowering(Statements empty) : writer_(std::move(empty)) {}

  /// Throws InputError, and then has added nothing.
  void add(const Node& target, Assignment assignment, const Node& value);
  /// Throws if a statement assigns to it.
  void make_constant(const Variable& variable);

  /// The same statements, lowered again, if a sparse tensor's count has changed much since.
  std::optional<Lowering> renewed() const;

  const Statements& statements() const { return writer_.statements(); }
  /// By tensor; null for the temporaries that no statement names.
  const std::vector<std::shared_ptr<Variable>>& variables() const { return variables_; }

 private:
  struct Statement {
    Node target;
    Assignment assignment;
    Node value;
  };

  Lowering lowered_again(bool in_sectors) const;
  void add_statement(const Node& target, Assignment assignment, const Node& value);
  int tensor_of(const std::shared_ptr<Variable>& variable);
  int add_tensor(const TensorInfo& info, const std::shared_ptr<Variable>& variable);
  TensorInfo new_temporary(const Node& target, const Node& value);
  void note_extents(const Node& leaf);
  Density density_of(const Node& node, const std::string& kept);

  void write_whole(const Node& value, const Mention& target, bool accumulates, bool is_read);
  void write_terms(const Node& node, Sink& sink);
  void check_sums(const Node& term, const Sink& sink) const;
  bool is_empty_sum(const Node& node, const std::string& kept) const;
  void write(const Node& node, const Sink& sink);
  void write_product(const Node& node, Sink sink);
  void write_function(const Node& node, Sink sink);
  bool sums_symmetric_indices(const Node& node, const Sink& sink) const;
  Mention value_of(const Node& node, const std::string& kept, const Algebra& algebra);
  Mention argument_of(const Node& node, const std::string& kept, const Algebra& algebra,
                      const Sink& sink);
  // In pairwise.cpp.
  void write_factors(std::vector<Mention> operands, const std::string& result, const Sink& sink);
  // In patterns.cpp.
  /// The value only at the nonzeros of one of `others`, if a dense one would be out of proportion.
  std::optional<Mention> value_on_pattern(const std::vector<Mention>& others, const Node& node,
                                          const std::string& kept, const Algebra& algebra);
  Tree ones_at(const Mention& pattern, const Algebra& algebra);

  OperationWriter writer_;
  std::vector<std::shared_ptr<Variable>> variables_;
  /// A temporary's latest tensor.
  std::map<const Variable*, int> tensors_;
  /// Of the statement at hand, and how errors call it.
  std::pair<Mention, std::string> target_;
  /// Those so far, until one has sectors.
  std::vector<Statement> added_;
  /// By sparse tensor, the rounded count that it had.
  std::map<const SparseTile*, Index> counts_;
};

}  // namespace redist::detail
