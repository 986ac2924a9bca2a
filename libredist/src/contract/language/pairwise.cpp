// A product of several tensors, as products of two, or as one pass over a sparse one.
#include <algorithm>
#include <utility>

#include "contract/language/lowering.hpp"
#include "contract/language/ordering.hpp"

namespace redist::detail {

void Lowering::write_factors(std::vector<Mention> operands, const std::string& result,
                             const Sink& sink) {
  const Algebra& algebra = sink.algebra;
  const Densities estimates = writer_.densities();
  std::vector<std::string> indices;
  std::vector<Density> densities;
  for (const Mention& operand : operands) {
    indices.push_back(joined(operand.indices));
    densities.push_back(estimates.of(operand, operand.indices));
  }
  std::vector<std::pair<int, int>> pairs =
      order_products(indices, result, writer_.extents(), !algebra->is_callers, densities);
  if (pairs.empty()) return writer_.multiply_sparse(operands, sink);
  const std::pair<int, int> last = pairs.back();
  pairs.pop_back();
  for (const auto& [a, b] : pairs) {
    const std::vector<std::string> both{std::exchange(indices[a], ""),
                                        std::exchange(indices[b], "")};
    std::string needed = result;
    for (const std::string& other : indices) needed = joined(needed, other);
    const std::string kept = common(joined(both[0], both[1]), needed);
    Density density = estimates.of_product(both, {densities[a], densities[b]}, kept);
    std::vector<Mention> inputs{operands[a], operands[b]};
    const SwapRule rule = writer_.rule_of(inputs, algebra);
    for (std::size_t other = 0; other < indices.size() && densities[a] && densities[b]; ++other) {
      if (!densities[other] || kept.empty() || indices[other].size() != kept.size() ||
          !is_within(kept, indices[other]))
        continue;
      inputs = {operands[a], operands[b], operands[other]};
      density = std::min(density, densities[other]);
    }
    const Mention product = writer_.temporary(kept, algebra, rule, density);
    inputs.size() > 2 ? writer_.multiply_sparse(inputs, {product, algebra})
                      : writer_.multiply(inputs[0], inputs[1], {product, algebra});
    operands.push_back(product);
    indices.push_back(product.indices);
    densities.push_back(writer_.info_of(product).storage.density());
  }
  writer_.multiply(operands[last.first], operands[last.second], sink);
}

}  // namespace redist::detail
