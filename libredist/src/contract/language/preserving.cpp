// Symmetry-preserving products (Solomonik and Demmel). A has a group of s + v indices, B one of t +
// v, and the target one of s + t. For each rising tuple u of w = s + t + v indices,
//
//   Z(u) = (the sum of A over u's subsets of size s + v) * (the sum of B over those of size t + v).
//
// Z, summed over its last v places, has the wanted terms, in which the two subsets share exactly
// those places. Each other term has fewer than w loops, and is subtracted as an ordinary product.
#include <algorithm>

#include "contract/language/factors.hpp"
#include "contract/language/writer.hpp"

namespace redist::detail {
namespace {

struct PreservedForm {
  /// The letters that only A and the target have, only B and the target, and only A and B.
  std::string of_a;
  std::string of_b;
  std::string summed;
  /// By operand.
  std::array<Fold, 3> folds{};
  Spread spread{};

  /// w! / (s! t! v!), the share of the multiplications that it saves in the limit.
  Index gain() const {
    return binomial(count_of(spread.letters), count_of(summed)) *
           binomial(count_of(of_a + of_b), count_of(of_a));
  }
};

/// A sum with alternating signs over subsets is a tensor only if it leaves out one place at most,
/// and so is Z's sum over its last places. So no group is antisymmetric, or two of the three are.
bool choose_signs(PreservedForm& form) {
  const std::array left_out{form.summed.size(), form.of_b.size(), form.of_a.size()};
  for (const std::array<int, 3>& signs :
       {std::array{1, 1, 1}, {1, -1, -1}, {-1, -1, 1}, {-1, 1, -1}}) {
    bool fits = true;
    for (int operand = 0; operand < 3; ++operand) {
      const Fold& fold = form.folds[operand];
      fits &= (fold.size() == 1 || fold.sign == signs[operand]) &&
              (signs[operand] > 0 || left_out[operand] <= 1);
    }
    form.spread.signs = signs;
    if (fits) return true;
  }
  return false;
}

std::optional<PreservedForm> form_of(const Fold& in_a, const Fold& in_b,
                                     const std::array<Folds, 3>& operands) {
  const std::string summed = common(in_a.letters, in_b.letters);
  PreservedForm form{without(in_a.letters, summed), without(in_b.letters, summed), summed};
  const std::string kept = form.of_a + form.of_b;
  const std::string& letters = form.spread.letters = kept + summed;
  const Fold* in_target = kept.empty() ? nullptr : fold_with(operands[kTensorC], kept[0]);
  if (in_target == nullptr || joined(letters) != letters || count_of(letters) > kLargestSpread)
    return std::nullopt;
  form.folds = {*in_target, in_a, in_b};
  const std::array expected{kept, form.of_a + summed, form.of_b + summed};
  for (int operand = 0; operand < 3; ++operand) {
    const std::string found = common(letters_of(operands[operand]), letters);
    if (found != form.folds[operand].letters || found.size() != expected[operand].size() ||
        !is_within(found, expected[operand]))
      return std::nullopt;
  }
  return form.gain() > 1 && choose_signs(form) ? std::optional(form) : std::nullopt;
}

/// The subsets of some of Z's places, the first of which are in both, then in A's alone, then in
/// B's.
struct SubsetPair {
  std::string of_a;
  std::string of_b;
  std::string shared;
  int unused;
  /// The pairs of subsets with these sizes.
  Index ways;
};

std::vector<SubsetPair> subset_pairs(const std::string& places) {
  std::vector<SubsetPair> pairs;
  const int count = count_of(places);
  for (int both = 0; both <= count; ++both) {
    for (int a = 0; both + a <= count; ++a) {
      for (int b = 0; both + a + b <= count; ++b) {
        const std::string shared = places.substr(0, both);
        pairs.push_back(
            {places.substr(0, both + a), shared + places.substr(both + a, b), shared,
             count - both - a - b,
             binomial(count, both) * binomial(count - both, a) * binomial(count - both - a, b)});
      }
    }
  }
  return pairs;
}

}  // namespace

bool OperationWriter::multiply_preserving(const Mention& a, const Mention& b, const Sink& sink) {
  const std::array operands{folds_of(sink.target), folds_of(a), folds_of(b)};
  std::optional<PreservedForm> best;
  for (const Fold& in_a : operands[kTensorA]) {
    for (const Fold& in_b : operands[kTensorB]) {
      const std::optional<PreservedForm> form = form_of(in_a, in_b, operands);
      if (form && (!best || form->gain() > best->gain())) best = form;
    }
  }
  if (!best) return false;
  require_subtraction(sink.algebra, "A symmetry-preserving product subtracts; do without it.");
  const PreservedForm& form = *best;
  const std::string& places = form.spread.letters;
  const std::string kept = form.of_a + form.of_b;
  const auto relettered = [&](Mention mention, int operand, const std::string& letters) {
    mention.indices.replace(mention.indices.find(form.folds[operand].letters), letters.size(),
                            letters);
    return mention;
  };
  const auto sign_in_sum = [&](int operand, const std::string& subset) {
    return form.spread.signs[operand] < 0 ? parity(subset + without(places, subset), places) : 1;
  };
  const std::array wanted{kept, form.of_a + form.summed, form.of_b + form.summed};
  int sign = sign_in_sum(kTensorA, wanted[kTensorA]) * sign_in_sum(kTensorB, wanted[kTensorB]);
  for (int operand = 0; operand < 3; ++operand)
    sign *= form.folds[operand].sign < 0 ? parity(form.folds[operand].letters, wanted[operand]) : 1;
  Sink result = sink.times(sign);
  result.target = relettered(sink.target, kTensorC, kept);
  emit(OperationKind::product, result,
       {relettered(a, kTensorA, wanted[kTensorA]), relettered(b, kTensorB, wanted[kTensorB])}, {},
       false, form.spread);

  result.accumulates = true;
  writes_corrections_ = true;
  const std::string beyond = without(joined(a.indices, b.indices), form.summed);
  for (const SubsetPair& front : subset_pairs(kept)) {
    for (const SubsetPair& back : subset_pairs(form.summed)) {
      const std::string of_a = front.of_a + back.of_a;
      const std::string of_b = front.of_b + back.of_b;
      if (of_a.size() != wanted[kTensorA].size() || of_b.size() != wanted[kTensorB].size() ||
          (of_a == wanted[kTensorA] && of_b == wanted[kTensorB]))
        continue;
      // The target's exchanges supply the other pairs of subsets of its own places.
      Sink term =
          result.times(-back.ways * sign_in_sum(kTensorA, of_a) * sign_in_sum(kTensorB, of_b));
      for (int place = 0; place < back.unused && form.folds[kTensorA].extent > 0; ++place)
        term = term.times(form.folds[kTensorA].extent);
      const Mention left =
          summed_to(relettered(a, kTensorA, of_a), beyond + back.shared, sink.algebra);
      multiply(left, summed_to(relettered(b, kTensorB, of_b), beyond + back.shared, sink.algebra),
               term);
    }
  }
  writes_corrections_ = false;
  return true;
}

}  // namespace redist::detail
