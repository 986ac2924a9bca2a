#include "sectors/operation.hpp"

#include <algorithm>

namespace redist::detail {
namespace {

template <class Part>
Shape of_all_laws(const std::vector<SectorOperand>& operands, const Part& part) {
  Shape all;
  for (const SectorOperand& operand : operands) {
    if (!operand.restricts) continue;
    const Shape own = part(operand, operand.layout->charges());
    all.insert(all.end(), own.begin(), own.end());
  }
  return all;
}

}  // namespace

std::vector<int> SectorOperand::sources_of(int stored_fold) const {
  std::vector<int> sources;
  for (int fold = 0; fold < count_of(letters); ++fold) {
    if (letters[fold].find_first_of(stored[stored_fold].letters) != std::string::npos)
      sources.push_back(fold);
  }
  return sources;
}

Shape SectorOperation::moduli() const {
  return of_all_laws(operands, [](const auto&, const Charges& own) { return own.moduli(); });
}

Charge SectorOperation::totals() const {
  return of_all_laws(operands, [](const auto&, const Charges& own) { return own.totals(); });
}

Charge SectorOperation::charge_of(int fold, const Index* tuple) const {
  return of_all_laws(operands, [&](const SectorOperand& operand, const Charges& own) {
    const std::string modes = letters_of(operand.stored);
    Charge sum(own.laws.size());
    for (int mode = 0; mode < count_of(modes); ++mode) {
      const std::size_t place = operand.letters[fold].find(modes[mode]);
      if (place != std::string::npos && own.cut(mode))
        add_charge(sum, own.weighed(mode, own.cuts[mode]->charge_of(tuple[place])), own.moduli());
    }
    return sum;
  });
}

void SectorOperation::for_each_choice(
    const std::vector<int>& of_group, const std::vector<std::vector<Charge>>& options,
    const std::function<void(std::span<const int>, const Charge&)>& visit) const {
  // Modulo 1, a law that other groups add to always holds.
  const Shape all = moduli();
  Shape within = all;
  for (int fold = 0; fold < count_of(options); ++fold) {
    if (std::find(of_group.begin(), of_group.end(), fold) != of_group.end()) continue;
    for (const Charge& charge : options[fold]) {
      for (std::size_t law = 0; law < all.size(); ++law)
        within[law] = charge[law] == 0 ? within[law] : 1;
    }
  }
  const auto reduced = [&](const Charge& charge) {
    Charge result(all.size());
    add_charge(result, charge, within);
    return result;
  };
  std::vector<std::vector<Charge>> own(of_group.size());
  for (std::size_t place = 0; place < own.size(); ++place)
    std::ranges::transform(options[of_group[place]], std::back_inserter(own[place]), reduced);
  for_each_allowed(own, within, reduced(totals()), [&](std::span<const int> chosen) {
    Charge sum(all.size());
    for (std::size_t place = 0; place < own.size(); ++place)
      add_charge(sum, options[of_group[place]][chosen[place]], all);
    visit(chosen, sum);
  });
}

int SectorOperation::unbroken(int operand, int stored_fold) const {
  const SectorOperand& own = operands[operand];
  const Fold& stored = own.stored[stored_fold];
  const auto found = std::find(own.letters.begin(), own.letters.end(), stored.letters);
  const auto fold = static_cast<int>(found - own.letters.begin());
  return found != own.letters.end() && folds[fold].is_hollow == stored.is_hollow ? fold : -1;
}

SectorNumbering SectorOperation::numbering_of(int fold) const {
  const std::string& letters = folds[fold].letters;
  for (const SectorOperand& operand : operands) {
    const std::string modes = letters_of(operand.stored);
    const auto cut_of = [&](char letter) {
      const std::size_t mode = modes.find(letter);
      return mode == std::string::npos ? nullptr
                                       : operand.layout->charges().cut(static_cast<int>(mode));
    };
    const SharedCut cut = cut_of(letters[0]);
    if (cut && std::all_of(letters.begin(), letters.end(),
                           [&](char letter) { return are_alike(cut, cut_of(letter)); }))
      return {folds[fold], cut};
  }
  return {folds[fold], nullptr};
}

}  // namespace redist::detail
