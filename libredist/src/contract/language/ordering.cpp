#include "contract/language/ordering.hpp"

#include <bit>
#include <cstdint>
#include <limits>

namespace redist::detail {
namespace {

/// Bit i is the i-th letter.
using Letters = std::uint64_t;
using Pairs = std::vector<std::pair<int, int>>;

struct Network {
  std::vector<Letters> operands;
  Letters result;
  std::vector<double> extents;
  bool commutes;

  double points(Letters letters) const {
    double product = 1;
    for (; letters != 0; letters &= letters - 1) product *= extents[std::countr_zero(letters)];
    return product;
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
      letters[set] = letters[set & (set - 1)] | network.operands[std::countr_zero(set)];
    const auto kept = [&](unsigned set) {
      return letters[set] & (network.result | letters[all & ~set]);
    };
    // Flops, and then the elements of the intermediate results.
    std::vector<std::pair<double, double>> cost(all + 1);
    for (unsigned set = 1; set <= all; ++set) {
      for (unsigned left = (set - 1) & set; left > (set & ~left); left = (left - 1) & set) {
        const unsigned right = set & ~left;
        if (!network.commutes && !(is_a_run(left) && is_a_run(right) && is_a_run(set))) continue;
        const std::pair total{
            cost[left].first + cost[right].first + network.points(kept(left) | kept(right)),
            cost[left].second + cost[right].second + network.points(kept(set))};
        if (split_[set] != 0 && total >= cost[set]) continue;
        cost[set] = total;
        split_[set] = left;
      }
    }
    emit(all);
  }

  const Pairs& pairs() const { return pairs_; }

 private:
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
};

/// Always the pair that shrinks most, preferring those with an index in common.
Pairs greedy_order(const Network& network) {
  std::map<int, Letters> left;
  for (const Letters letters : network.operands) left.emplace(count_of(left), letters);
  // The operands that each stands for, where they are neighbours.
  std::vector<std::pair<int, int>> spans;
  spans.reserve(2 * left.size());
  for (int operand = 0; operand < count_of(left); ++operand)
    spans.emplace_back(operand, operand + 1);
  Pairs pairs;
  while (left.size() > 1) {
    std::pair least{true, std::numeric_limits<double>::infinity()};
    std::pair<int, int> best{-1, -1};
    Letters best_letters = 0;
    for (const auto& [a, of_a] : left) {
      for (const auto& [b, of_b] : left) {
        if (network.commutes ? b <= a : spans[a].second != spans[b].first) continue;
        Letters needed = network.result;
        for (const auto& [other, letters] : left) needed |= other != a && other != b ? letters : 0;
        needed &= of_a | of_b;
        const std::pair growth{(of_a & of_b) == 0, network.points(needed) - network.points(of_a) -
                                                       network.points(of_b)};
        if (best.first >= 0 && !(growth < least)) continue;
        least = growth;
        best = {a, b};
        best_letters = needed;
      }
    }
    left.erase(best.first);
    left.erase(best.second);
    left.emplace(count_of(network.operands) + count_of(pairs), best_letters);
    spans.emplace_back(spans[best.first].first, spans[best.second].second);
    pairs.push_back(best);
  }
  return pairs;
}

}  // namespace

Pairs order_products(const std::vector<std::string>& operands, const std::string& result,
                     const std::map<char, Index>& extents, bool commutes) {
  const auto letters_of = [&](const std::string& indices) {
    Letters letters = 0;
    for (const char index : indices)
      letters |= Letters{1} << std::distance(extents.begin(), extents.find(index));
    return letters;
  };
  Network network{{}, letters_of(result), {}, commutes};
  for (const std::string& indices : operands) network.operands.push_back(letters_of(indices));
  for (const auto& entry : extents) network.extents.push_back(static_cast<double>(entry.second));
  return count_of(operands) <= kMostOperandsOrderedExactly ? ExactOrder(network).pairs()
                                                           : greedy_order(network);
}

}  // namespace redist::detail
