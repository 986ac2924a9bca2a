#include "refold/refolding.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "algebra/named.hpp"

namespace redist::detail {
namespace {

/// The share of all tuples that have no two equal indices.
double distinct_share(int size, Index extent) {
  double share = 1;
  for (int taken = 1; taken < size; ++taken)
    share *= taken < extent ? 1 - taken / static_cast<double>(extent) : 0;
  return share;
}

}  // namespace

Shape Refolding::view_shape() const {
  Shape shape;
  for (const Fold& fold : view) shape.push_back(fold.length());
  return shape;
}

double Refolding::terms_an_element() const {
  double terms = 1;
  for (const Fold& fold : tensor) {
    if (is_spread(fold)) {
      terms *= static_cast<double>(binomial(count_of(spread), fold.size()));
    } else if (fold.is_hollow) {
      terms *= distinct_share(fold.size(), fold.extent);
      for (const Fold& part : view) {
        if (terms > 0 && part.is_hollow && fold.has(part.letters[0]))
          terms /= distinct_share(std::min(part.size(), fold.size()), fold.extent);
      }
    }
  }
  return terms;
}

bool Refolding::needs_zeros() const {
  return !spread.empty() || has_phases(view) ||
         std::any_of(tensor.begin(), tensor.end(), [&](const Fold& fold) {
           const Fold& part = *fold_with(view, fold.letters[0]);
           return fold.is_hollow && !(part.is_hollow && part.letters == fold.letters);
         });
}

std::vector<int> Refolding::sources_of(int mode) const {
  auto fold = tensor.begin();
  while (fold != tensor.end() && mode >= fold->stored_modes()) mode -= fold++->stored_modes();
  std::vector<int> parts;
  for (int part = 0; fold != tensor.end() && part < count_of(view); ++part) {
    if (fold->letters.find_first_of(view[part].letters) != std::string::npos) parts.push_back(part);
  }
  return parts;
}

std::vector<int> Refolding::unbroken_modes() const {
  std::vector<int> result;
  for (const Fold& fold : tensor) {
    const Fold* part = fold_with(view, fold.letters[0]);
    const bool is_first = fold_with(tensor, fold.letters[0]) == &fold;
    result.insert(
        result.end(), fold.stored_modes(),
        is_first && part->is_stored_like(fold) ? static_cast<int>(part - view.data()) : -1);
  }
  return result;
}

std::string key_of(const Refolding& refolding) {
  const std::string letters = letters_of(refolding.view);
  std::string key =
      fmt::format("{} in {}", static_cast<int>(refolding.direction), to_string(refolding.algebra));
  const auto add_places = [&](const std::string& some) {
    key += " /";
    for (const char letter : some) key += fmt::format(" {}", letters.find(letter));
  };
  for (const Folds* side : {&refolding.tensor, &refolding.view}) {
    for (const Fold& fold : *side) {
      add_places(fold.letters);
      key += fmt::format(": {} {} {}", fold.sign, fold.is_hollow, fold.phase);
    }
    key += ";";
  }
  add_places(refolding.weighted);
  add_places(refolding.spread);
  return key;
}

}  // namespace redist::detail
