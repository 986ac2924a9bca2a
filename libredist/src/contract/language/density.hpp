// Which temporaries are sparse, and how full they are expected to be. Only the second depends on
// counts, since a value can depend on the first. Nonzeros are taken to lie at random.
#pragma once

#include <functional>
#include <map>

#include "contract/language/expression.hpp"

namespace redist::detail {

class Densities {
 public:
  /// The statements must outlive this.
  Densities(const Statements& statements, std::map<char, Index> extents)
      : statements_(statements), extents_(std::move(extents)) {}

  // Each is of a value that is summed over all its letters but the `kept` ones.
  Density of(const Mention& mention, const std::string& kept) const;
  /// By factor, its letters and its density.
  Density of_product(const std::vector<std::string>& indices, const std::vector<Density>& factors,
                     const std::string& kept) const;
  Density of(const Node& node, const std::string& kept,
             const std::function<Mention(const Node&)>& mention_of) const;
  /// Whether a dense temporary with these letters is in proportion to the dense tensors so far.
  bool can_be_dense(std::string_view letters) const;

 private:
  Amount points(std::string_view letters) const;
  Density summed(const Density& density, std::string_view letters, std::string_view kept) const;

  const Statements& statements_;
  std::map<char, Index> extents_;
};

/// Whether a function of these arguments is evaluated only where they have nonzeros.
bool follows_patterns(const std::vector<std::string>& indices,
                      const std::vector<Density>& arguments);

}  // namespace redist::detail
