// An operation on packed tensors, as a dense one over folds (CTF, Section 5.1). Indices that can
// change places in the whole term stay in one fold, and each operand is refolded to match.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "contract/language/factors.hpp"
#include "contract/language/writer.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// A refolding counts equal terms in 64 bits.
constexpr double kMostEqualTerms = 4e18;

void check_equal_terms(const Refolding& refolding) {
  double most = 1;
  for (const Fold& fold : refolding.gathers() ? refolding.view : refolding.tensor) {
    if (fold.is_hollow || (refolding.gathers() && !has(refolding.weighted, fold.letters[0])))
      continue;
    const double orders = std::tgamma(fold.size() + 1.0);
    double ways = refolding.gathers() ? std::pow(fold.extent, fold.size()) : orders;
    for (const Fold& part : refolding.gathers() ? Folds{} : refolding.view)
      ways /= fold.has(part.letters[0]) ? std::tgamma(part.size() + 1.0) : 1;
    most *= std::min(ways, orders) * fold.size();
  }
  if (most > kMostEqualTerms)
    throw InputError(fmt::format("the groups of {} have more equal terms than 64 bits can count",
                                 to_string(refolding.tensor)));
}

}  // namespace

class OperationWriter::Folding {
 public:
  Folding(OperationWriter& writer, Operation operation, Sink sink, const Spread& spread)
      : writer_(writer),
        operation_(std::move(operation)),
        sink_(std::move(sink)),
        spread_(spread),
        mapping_(operation_.formula.mapping.get()),
        has_signs_(!is_multilinear(mapping_) || sink_.algebra->minus_one) {
    for (int operand = 0; operand < count_of(operation_.tensors); ++operand) {
      Folds& folds = declared_.emplace_back(writer.folds_of(operation_.tensors[operand]));
      for (Fold& fold : folds) {
        if (!has(spread.letters, fold.letters[0])) continue;
        const int sign = spread.signs[operand];
        fold = {spread.letters, sign, sign < 0, fold.extent};
      }
    }
  }

  void emit() {
    if (operation_.tensors.size() == 1 && sink_.has_zero_factor()) return clear_target();
    find_folds();
    if (vanishes_) return clear_target();
    bool is_refolded = false;
    std::vector<Mention> mentions;
    for (int operand = 0; operand < count_of(declared_); ++operand) {
      mentions.push_back(folded(operand));
      is_refolded |= mentions.back().refolding != nullptr;
    }
    const bool converts =
        writer_.info_of(sink_.target).algebra.element() != sink_.algebra.element();
    if (converts && mentions[0].refolding)
      throw Error("internal error: a refolding would have to convert its target");
    if (operation_.kind == OperationKind::move && (is_refolded || (sink_.alpha && converts)))
      operation_.kind = OperationKind::function;
    for (int operand = kTensorA; operand < count_of(mentions); ++operand)
      prepare_input(operand, mentions[operand]);
    if (mentions[0].refolding && adds_terms(*mentions[0].refolding)) {
      require_addition(sink_.algebra);
      clear_target();
      sink_.accumulates = true;
    }
    operation_.tensors = mentions;
    operation_.folds = folds_;
    writer_.append(operation_, sink_);
  }

 private:
  bool is_kept(char letter) const { return fold_with(declared_[0], letter) != nullptr; }

  Swap swap_of_term(char x, char y) const {
    std::vector<Swap> swaps;
    for (std::size_t operand = kTensorA; operand < declared_.size(); ++operand)
      swaps.push_back(swap_in(declared_[operand], x, y, has_signs_));
    return swap_of(swaps, mapping_);
  }

  Swap swap_of_kept(char x, char y) const {
    const Swap wanted = swap_in(declared_[0], x, y);
    if (wanted.sign == 0 || sink_.samples) return wanted;
    if (wanted.sign < 0) require_signs(sink_.algebra);
    const Swap found = swap_of_term(x, y);
    refuse_opposite(found, declared_[0], x, y);
    return {found.sign, found.is_hollow || wanted.is_hollow};
  }

  Swap swap_of_summed(char x, char y) {
    const Swap found = swap_of_term(x, y);
    vanishes_ |= found.sign < 0;
    if (found.is_hollow) return found;
    // Orbits then differ in size, and an input must carry those weights in the sum's algebra.
    const bool can_weigh =
        is_multilinear(mapping_) &&
        (has_signs_ || std::none_of(declared_.begin() + 1, declared_.end(), has_hollow_groups));
    return can_weigh ? found : Swap{};
  }

  void find_folds() {
    std::string letters;
    for (const Folds& folds : declared_) letters = joined(letters, letters_of(folds));
    folds_ = folds_by(letters, [&](char x, char y) {
      if (is_kept(x) != is_kept(y)) return Swap{};
      return is_kept(x) ? swap_of_kept(x, y) : swap_of_summed(x, y);
    });
    for (Fold& fold : folds_) {
      int smallest = -1;
      for (int operand = 0; operand < count_of(declared_); ++operand) {
        const Fold* own = fold_with(declared_[operand], fold.letters[0]);
        if (own == nullptr) continue;
        fold.extent = own->extent;
        if (smallest < 0 || elements(operand) < elements(smallest)) smallest = operand;
      }
      if (fold.size() == 1 || is_kept(fold.letters[0])) continue;
      for (int orders = 2; fold.is_hollow && orders <= fold.size(); ++orders)
        sink_ = sink_.times(orders);
      if (!fold.is_hollow) weighted_[smallest] += fold.letters;
    }
  }

  Index elements(int operand) const {
    return volume(writer_.info_of(operation_.tensors[operand]).shape);
  }

  Mention folded(int operand) {
    const Mention& whole = operation_.tensors[operand];
    const std::string letters = joined(letters_of(declared_[operand]));
    Mention result{whole.tensor, ""};
    Refolding refolding{
        writer_.folds_of(whole),
        {},
        algebra_for(operand),
        operand == kTensorC ? Refolding::Direction::scatter : Refolding::Direction::gather,
        weighted_[operand],
        spread_.letters};
    for (const char letter : letters) {
      Fold fold = *fold_with(folds_, letter);
      if (has(result.indices, fold.letters[0])) continue;
      result.indices += fold.letters[0];
      const bool is_own =
          fold.size() > 1 &&
          std::all_of(fold.letters.begin() + 1, fold.letters.end(),
                      [&](char other) {
                        return swap_in(declared_[operand], fold.letters[0], other).sign != 0;
                      }) &&
          has(letters, fold.letters[0]);
      if (is_own) take_own_order(operand, letters, fold);
      refolding.view.push_back(fold);
    }
    result.label = to_string(refolding.view);
    const bool is_stored = std::equal(
        refolding.tensor.begin(), refolding.tensor.end(), refolding.view.begin(),
        refolding.view.end(), [](const Fold& a, const Fold& b) { return a.is_stored_like(b); });
    if (is_stored && refolding.weighted.empty()) return result;
    check_equal_terms(refolding);
    result.refolding = std::make_shared<const Refolding>(std::move(refolding));
    return result;
  }

  /// The operand has all the fold's letters in one group. In another order, they give only a sign.
  void take_own_order(int operand, const std::string& letters, Fold& fold) {
    fold.sign = fold_with(declared_[operand], fold.letters[0])->sign;
    if (!spread_.letters.empty() && fold.letters == spread_.letters) return;
    if (fold.sign < 0 && !(is_multilinear(mapping_) && has_signs_)) return;
    const std::string own = common(letters, fold.letters);
    if (fold.sign < 0) sink_ = sink_.times(parity(own, fold.letters));
    fold.letters = own;
  }

  /// A function gets the full tensor as that tensor's own algebra makes it.
  Algebra algebra_for(int operand) const {
    const Element type = operand != kTensorC && mapping_ != nullptr
                             ? mapping_->arguments[operand - 1]
                             : sink_.algebra.element();
    const bool is_the_sinks = operand == kTensorC || !weighted_[operand].empty() ||
                              (is_multilinear(mapping_) && has_signs_);
    if (is_the_sinks && type == sink_.algebra.element()) return sink_.algebra;
    const Algebra& own = writer_.info_of(operation_.tensors[operand]).algebra;
    return own.element() == type ? own : Algebra(type);
  }

  /// Only the engine converts and conjugates.
  void prepare_input(int operand, Mention& input) {
    const TensorInfo info = writer_.info_of(input);
    const Algebra algebra = algebra_for(operand);
    const bool converts = info.algebra.element() != algebra.element();
    if (has_hollow_groups(info.folds))
      require_kept_signs(info.algebra.element(), algebra.element());
    const bool conjugates = operation_.conjugates && operation_.kind != OperationKind::move;
    if (!conjugates && !(converts && input.refolding)) return;
    const Folds folds = writer_.folds_of(operation_.tensors[operand]);
    const int copy = writer_.add_tensor(
        {.name = "",
         .shape = info.shape,
         .algebra = algebra,
         .folds = info.folds,
         .charges =
             passes_on_zeros(nullptr, kTensorA, info.algebra, algebra) ? info.charges : Charges{}});
    writer_.append({.kind = OperationKind::move,
                    .tensors = {stored_mention(copy, folds), stored_mention(input.tensor, folds)},
                    .formula = {},
                    .conjugates = conjugates},
                   {{}, algebra});
    input.tensor = copy;
    operation_.conjugates = false;
  }

  /// Otherwise each element that the scatter reaches gets one term, and it reaches all that it
  /// should.
  bool adds_terms(const Refolding& scatter) const {
    const auto is_whole = [&](const Fold& fold) {
      const Fold& part = *fold_with(scatter.view, fold.letters[0]);
      return joined(fold.letters).size() == 1 ||
             (part.letters == fold.letters && part.is_hollow == fold.is_hollow);
    };
    return !scatter.spread.empty() || !is_kept(folds_.back().letters[0]) ||
           !std::all_of(scatter.tensor.begin(), scatter.tensor.end(), is_whole);
  }

  void clear_target() {
    if (sink_.accumulates) return;
    writer_.append(
        {.kind = OperationKind::function,
         .tensors = {stored_mention(sink_.target.tensor, writer_.folds_of(sink_.target))},
         .formula = {}},
        {{}, sink_.algebra, factor_algebra(sink_.algebra)->zero});
  }

  OperationWriter& writer_;
  Operation operation_;
  Sink sink_;
  const Spread& spread_;
  const Mapping* mapping_;
  bool has_signs_;
  /// By operand.
  std::vector<Folds> declared_;
  std::array<std::string, 3> weighted_;
  /// The target's first.
  Folds folds_;
  /// It is a sum over two indices whose exchange negates it.
  bool vanishes_ = false;
};

void OperationWriter::emit_folded(Operation operation, const Sink& sink, const Spread& spread) {
  Folding(*this, std::move(operation), sink, spread).emit();
}

}  // namespace redist::detail
