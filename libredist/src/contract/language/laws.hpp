// What is known of a term's charges. Only declarations decide this, never the elements.
#pragma once

#include <map>

#include "contract/language/statements.hpp"
#include "layout/charges.hpp"

namespace redist::detail {

/// Whether a term is zero wherever this input, of the algebra `own`, has no block.
bool passes_on_zeros(const Mapping* mapping, int operand, const Algebra& own,
                     const Algebra& working);

/// The laws that a term obeys wherever it is not zero.
class TermLaws {
 public:
  /// All the term's letters.
  explicit TermLaws(std::string letters) : letters_(std::move(letters)), cuts_(letters_.size()) {}

  /// Those of a factor with these indices, but for any that need other letters.
  void add(const Charges& factor, std::string_view indices);
  void sum_over(std::string_view letters);

  /// For a tensor with these folds.
  Charges charges_for(const Folds& folds) const;
  /// The same, with only what also follows from the laws that the tensor has so far.
  Charges shared_with(const Charges& so_far, const Folds& folds) const;
  /// Why a tensor's laws do not follow from these, naming an index; nothing if they do.
  std::optional<std::string> objection_to(const Charges& tensor, std::string_view indices) const;

 private:
  /// What is left of a law once these have been taken from it as far as possible.
  Law remainder(Law wanted) const;
  bool implies(const Law& law) const;

  std::string letters_;
  // By letter.
  std::vector<SharedCut> cuts_;
  std::vector<Law> laws_;
  /// By component, a letter whose sum has cost it a law.
  std::map<int, char> lost_;
};

/// One law for each component, as a tensor that the user declares has: the sum of those that share
/// no mode.
std::vector<Law> summed_by_component(const std::vector<Law>& laws);

}  // namespace redist::detail
