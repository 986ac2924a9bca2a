// Writes operations on mentions: the half of lowering that knows no expression trees. Its mentions
// have a letter for each mode of the full tensor; those of the operations have one for each fold.
#pragma once

#include <map>
#include <set>

#include "contract/language/density.hpp"
#include "contract/language/laws.hpp"
#include "contract/language/swaps.hpp"

namespace redist::detail {

/// Where a value goes, and the algebra that it is computed in.
struct Sink {
  Mention target;
  Algebra algebra;
  /// Of factor_algebra(algebra).
  Scalar alpha{};
  bool accumulates = false;
  /// A packed target takes the value at its stored elements, and not the sum over exchanges.
  bool samples = false;

  Sink times(Index factor) const;
  bool has_zero_factor() const;
};

/// The subsets of a spread of w letters grow as 2^w, and a product's corrections as w^4.
inline constexpr int kLargestSpread = 8;

/// A fold of an operation, of which some operands have only subsets; and its sign in each operand.
struct Spread {
  std::string letters{};
  std::array<int, 3> signs{};
};

class OperationWriter {
 public:
  /// `empty` has no tensors or operations yet.
  explicit OperationWriter(Statements empty) : result_(std::move(empty)) {}

  Statements& statements() { return result_; }
  const Statements& statements() const { return result_; }
  const TensorInfo& info_of(const Mention& mention) const {
    return result_.tensors[mention.tensor];
  }
  /// With the mention's letters.
  Folds folds_of(const Mention& mention) const;
  int add_tensor(TensorInfo info);

  /// Letters get their extents anew in each term. `where` names a mention in errors.
  void start_term() {
    extents_.clear();
    cuts_.clear();
    writes_corrections_ = false;
  }
  void note_extents(const Mention& mention, const std::string& where);
  const std::map<char, Index>& extents() const { return extents_; }
  bool has_packed_tensors() const { return has_packed_tensors_; }
  bool has_sparse_tensors() const { return has_sparse_tensors_; }
  bool is_sparse(const Mention& mention) const { return info_of(mention).is_sparse(); }
  Densities densities() const { return {result_, extents_}; }

  // In charging.cpp; without sectors they do nothing. A new temporary has the laws that all its
  // terms obey, and other targets refuse a term without theirs.
  /// `label` names the target in errors. If it `is_exact`, it also refuses the functions that it
  /// would otherwise take at its stored elements.
  void start_statement(int target, std::string label, bool is_exact);
  /// Makes a temporary stand in for the statement's target.
  void stand_in(const Mention& temporary, const Mention& target);
  /// Declares a new target's laws, and shrinks the statement's other temporaries to what is needed.
  void finish_statement(int target);

  /// Packed as far as the rule allows, for which its modes may be reordered. Otherwise it is
  /// sparse if it has a density.
  Mention temporary(const std::string& indices, const Algebra& algebra, const SwapRule& rule,
                    const Density& density = {});
  /// That of a product of these, of a copy of one, or of their mapping.
  SwapRule rule_of(const std::vector<Mention>& factors, const Algebra& algebra,
                   const Mapping* mapping = nullptr) const;

  // They sum over the indices that the sink lacks, and repeat along those that the inputs lack.
  void copy(Mention input, const Sink& sink, bool conjugates = false);
  void multiply(const Mention& a, const Mention& b, const Sink& sink);
  /// The inputs of a product with a sparse factor, as OperationKind::product has them.
  void multiply_sparse(const std::vector<Mention>& inputs, const Sink& sink) {
    emit(OperationKind::product, sink, inputs);
  }
  /// With the sink's factor.
  void fill(const Sink& sink) { emit(OperationKind::function, sink, {}); }
  void apply(const std::shared_ptr<const Mapping>& mapping, const std::vector<Mention>& arguments,
             const Sink& sink);

  /// The mention itself, or its sum over the indices that are not `kept`.
  Mention summed_to(const Mention& whole, const std::string& kept, const Algebra& algebra);
  /// The mention itself, or a copy of its diagonal. Operations find that of a sparse one.
  Mention without_repeats(const Mention& whole, const Algebra& algebra);
  /// A temporary for the diagonal of a target, and then the copy from there.
  Mention diagonal_for(const Mention& whole, const Algebra& algebra);
  void copy_to_diagonal(const Mention& diagonal, const Sink& sink);

 private:
  class Folding;

  Mention dense_diagonal(const Mention& whole, const Algebra& algebra, bool has_hidden_modes);
  void emit(OperationKind kind, const Sink& sink, std::vector<Mention> inputs,
            std::shared_ptr<const Mapping> mapping = {}, bool conjugates = false,
            const Spread& spread = {});
  void apply_laws(const Operation& operation, const Sink& sink);
  /// Those of the inputs that pass on their zeros, but for one.
  TermLaws laws_of_inputs(const Operation& operation, int left_out = -1) const;
  /// The mentions are those of an operation already.
  void append(Operation operation, const Sink& sink);
  // In sparse_writing.cpp.
  void emit_sparse(Operation operation, const Sink& sink);
  void emit_into_sparse(const Operation& operation, const Sink& sink);
  void emit_through_temporary(const Operation& operation, const Sink& sink);
  bool prepare_arguments(Operation& operation);
  Mention plain_copy(const Mention& input, const std::string& indices, const Algebra& algebra,
                     const Density& density = {});
  // In folding.cpp and preserving.cpp.
  void emit_folded(Operation operation, const Sink& sink, const Spread& spread);
  bool multiply_preserving(const Mention& a, const Mention& b, const Sink& sink);

  Statements result_;
  bool has_packed_tensors_ = false;
  bool has_sparse_tensors_ = false;
  /// Those of a symmetry-preserving product are ordinary products.
  bool writes_corrections_ = false;
  /// In the term at hand, and the tensors that they were seen in.
  std::map<char, Index> extents_;
  std::map<char, std::string> seen_in_;
  std::map<char, std::pair<SharedCut, std::string>> cuts_;
  // Of the statement at hand, in sectors.
  std::string target_label_;
  /// The new temporaries, and whether each has a term yet.
  std::map<int, bool> undeclared_;
  std::set<int> exact_;
  /// Its operations, before they are folded.
  std::vector<Operation> unfolded_;
};

}  // namespace redist::detail
