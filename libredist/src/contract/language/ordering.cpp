#include "contract/language/ordering.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <limits>

namespace redist::detail {
namespace {

/// Bit i is the i-th letter.
using Letters = std::uint64_t;
using Pairs = std::vector<std::pair<int, int>>;

/// A term or an element of a sparse product takes as long as so many terms of a dense one.
constexpr Amount kTermsANonzero = 8;

/// An operand, or a product of some.
struct Factor {
  Letters letters = 0;
  Density density{};
};

struct Network {
  std::vector<Factor> operands;
  Letters result;
  std::vector<Amount> extents;
  bool commutes;

  Amount points(Letters letters) const {
    Amount product = 1;
    for (; letters != 0; letters &= letters - 1) product *= extents[std::countr_zero(letters)];
    return product;
  }
  Amount size(const Factor& factor) const {
    return points(factor.letters) * factor.density.value_or(1);
  }
  Amount terms(const Factor& a, const Factor& b) const {
    return points(a.letters | b.letters) * a.density.value_or(1) * b.density.value_or(1);
  }
  Amount work(const Factor& a, const Factor& b) const {
    if (!a.density && !b.density) return terms(a, b);
    return kTermsANonzero * (terms(a, b) + size(a) + size(b));
  }
  Factor product(const Factor& a, const Factor& b, Letters kept) const {
    if (!a.density && !b.density) return {kept};
    return {kept, std::min<Amount>(terms(a, b) / std::max<Amount>(points(kept), 1), 1)};
  }
};

bool is_a_run(unsigned set) { return std::has_single_bit((set >> std::countr_zero(set)) + 1); }

/// Over the subsets of operands, smallest first: 3^n splits.
class ExactOrder {
 public:
  explicit ExactOrder(const Network& network)
      : count_(count_of(network.operands)), split_(1U << count_) {
    const unsigned all = (1U << count_) - 1;
    std::vector<Letters> letters(all + 1);
    for (unsigned set = 1; set <= all; ++set)
      letters[set] = letters[set & (set - 1)] | network.operands[std::countr_zero(set)].letters;
    std::vector<Factor> values(all + 1);
    // Flops, and then the elements of the intermediate results.
    std::vector<std::pair<Amount, Amount>> cost(all + 1);
    for (unsigned set = 1; set <= all; ++set) {
      const Letters kept = letters[set] & (network.result | letters[all & ~set]);
      values[set] = {kept, network.operands[std::countr_zero(set)].density};
      for (unsigned left = (set - 1) & set; left > (set & ~left); left = (left - 1) & set) {
        const unsigned right = set & ~left;
        if (!network.commutes && !(is_a_run(left) && is_a_run(right) && is_a_run(set))) continue;
        Factor product = network.product(values[left], values[right], kept);
        if (values[left].density && values[right].density)
          keep_to_patterns(product, network, all & ~set);
        const std::pair total{
            cost[left].first + cost[right].first + network.work(values[left], values[right]),
            cost[left].second + cost[right].second + network.size(product)};
        if (split_[set] != 0 && total >= cost[set]) continue;
        cost[set] = total;
        values[set] = product;
        split_[set] = left;
      }
    }
    work_ = cost[all].first;
    emit(all);
  }

  Amount work() const { return work_; }
  const Pairs& pairs() const { return pairs_; }

 private:
  static void keep_to_patterns(Factor& product, const Network& network, unsigned others) {
    for (; others != 0; others &= others - 1) {
      const Factor& other = network.operands[std::countr_zero(others)];
      if (other.density && other.letters == product.letters)
        product.density = std::min(product.density, other.density);
    }
  }

  int emit(unsigned set) {
    if (std::has_single_bit(set)) return std::countr_zero(set);
    const int first = emit(set & ~split_[set]);
    const int second = emit(split_[set]);
    pairs_.emplace_back(first, second);
    return count_ + count_of(pairs_) - 1;
  }

  int count_;
  std::vector<unsigned> split_;
  Pairs pairs_;
  Amount work_ = 0;
};

/// Always the pair that shrinks most, preferring those with an index in common.
Pairs greedy_order(const Network& network) {
  std::map<int, Factor> left;
  for (const Factor& operand : network.operands) left.emplace(count_of(left), operand);
  // The operands that each stands for, where they are neighbours.
  std::vector<std::pair<int, int>> spans;
  spans.reserve(2 * left.size());
  for (int operand = 0; operand < count_of(left); ++operand)
    spans.emplace_back(operand, operand + 1);
  Pairs pairs;
  while (left.size() > 1) {
    std::pair least{true, std::numeric_limits<Amount>::infinity()};
    std::pair<int, int> best{-1, -1};
    Factor best_product;
    for (const auto& [a, of_a] : left) {
      for (const auto& [b, of_b] : left) {
        if (network.commutes ? b <= a : spans[a].second != spans[b].first) continue;
        Letters needed = network.result;
        for (const auto& [other, factor] : left)
          needed |= other != a && other != b ? factor.letters : 0;
        const Factor product = network.product(of_a, of_b, needed & (of_a.letters | of_b.letters));
        const std::pair growth{(of_a.letters & of_b.letters) == 0,
                               network.size(product) - network.size(of_a) - network.size(of_b)};
        if (best.first >= 0 && !(growth < least)) continue;
        least = growth;
        best = {a, b};
        best_product = product;
      }
    }
    left.erase(best.first);
    left.erase(best.second);
    left.emplace(count_of(network.operands) + count_of(pairs), best_product);
    spans.emplace_back(spans[best.first].first, spans[best.second].second);
    pairs.push_back(best);
  }
  return pairs;
}

/// Unbounded unless exactly one operand is sparse.
Amount work_of_one_pass(const Network& network) {
  Factor all;
  for (const Factor& operand : network.operands) {
    if (all.density && operand.density) return std::numeric_limits<Amount>::infinity();
    all = {all.letters | operand.letters, all.density ? all.density : operand.density};
  }
  return all.density ? network.size(all) * count_of(network.operands)
                     : std::numeric_limits<Amount>::infinity();
}

}  // namespace

Pairs order_products(const std::vector<std::string>& operands, const std::string& result,
                     const std::map<char, Index>& extents, bool commutes,
                     std::vector<Density> densities) {
  const auto letters_of = [&](const std::string& indices) {
    Letters letters = 0;
    for (const char index : indices)
      letters |= Letters{1} << std::distance(extents.begin(), extents.find(index));
    return letters;
  };
  Network network{{}, letters_of(result), {}, commutes};
  densities.resize(operands.size());
  for (const std::string& indices : operands)
    network.operands.push_back({letters_of(indices), densities[network.operands.size()]});
  for (const auto& entry : extents) network.extents.push_back(static_cast<Amount>(entry.second));
  if (count_of(operands) > kMostOperandsOrderedExactly) return greedy_order(network);
  const ExactOrder exact(network);
  return operands.size() > 2 && work_of_one_pass(network) <= exact.work() ? Pairs{} : exact.pairs();
}

}  // namespace redist::detail
