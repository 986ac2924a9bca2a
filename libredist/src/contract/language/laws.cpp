// Laws are rows of whole numbers, and any sum of their multiples is a law too. So Euclid's
// algorithm eliminates a letter, as in the Hermite normal form.
#include "contract/language/laws.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "algebra/numbers.hpp"
#include "contract/language/swaps.hpp"

namespace redist::detail {
namespace {

bool are_of_one_component(const Law& a, const Law& b) {
  return a.component == b.component && a.modulus == b.modulus;
}

/// The total is the place after the weights.
Index number_at(const Law& law, std::size_t place) {
  return place < law.weights.size() ? law.weights[place] : law.total;
}

/// The nearest to zero of its class.
Index reduced(Index number, Index modulus) {
  const Index rest = modulus > 0 ? floor_mod(number, modulus) : number;
  return modulus > 0 && 2 * rest > modulus ? rest - modulus : rest;
}

void add_law(Law& sum, const Law& term, Index times) {
  for (std::size_t place = 0; place < sum.weights.size(); ++place)
    sum.weights[place] = reduced(sum.weights[place] + times * term.weights[place], sum.modulus);
  sum.total = reduced(sum.total + times * term.total, sum.modulus);
}

bool is_trivial(const Law& law) {
  return law.total == 0 && law.weights == Shape(law.weights.size());
}

/// Makes a law the multiple of itself with the least number at this place, and returns the least
/// multiple with none there. Without a modulus that is the trivial one.
Law split_by_modulus(Law& law, std::size_t place) {
  Law other{law.component, law.modulus, Shape(law.weights.size())};
  for (Index own = number_at(law, place), others = law.modulus; others != 0;
       std::swap(own, others)) {
    add_law(law, other, -own / others);
    own %= others;
    std::swap(law, other);
  }
  return other;
}

/// Leaves the laws of one component without this place, and returns the one that had to go for
/// that.
std::optional<Law> eliminate(std::vector<Law>& laws, const Law& like, std::size_t place) {
  for (;;) {
    std::vector<Law*> with;
    for (Law& law : laws) {
      if (are_of_one_component(law, like) && number_at(law, place) != 0) with.push_back(&law);
    }
    if (with.empty()) return std::nullopt;
    // The last of equals, so that a product has the signs of its first factor.
    const Law* pivot =
        *std::min_element(with.rbegin(), with.rend(), [&](const Law* a, const Law* b) {
          return std::abs(number_at(*a, place)) < std::abs(number_at(*b, place));
        });
    if (with.size() == 1) {
      Law taken = *pivot;
      laws[pivot - laws.data()] = split_by_modulus(taken, place);
      std::erase_if(laws, is_trivial);
      return taken;
    }
    for (Law* law : with) {
      if (law != pivot) add_law(*law, *pivot, -number_at(*law, place) / number_at(*pivot, place));
    }
  }
}

/// Nothing if it weighs a letter that `to` lacks.
std::optional<Law> relettered(const Law& law, std::string_view from, std::string_view to) {
  Law result{law.component, law.modulus, Shape(to.size()), reduced(law.total, law.modulus)};
  for (std::size_t place = 0; place < from.size(); ++place) {
    if (reduced(law.weights[place], law.modulus) == 0) continue;
    if (!has(to, from[place])) return std::nullopt;
    Index& weight = result.weights[to.find(from[place])];
    weight = reduced(weight + law.weights[place], law.modulus);
  }
  return result;
}

}  // namespace

bool passes_on_zeros(const Mapping* mapping, int operand, const Algebra& own,
                     const Algebra& working) {
  if (!is_multilinear(mapping) && !mapping->is_even &&
      (mapping->name != "/" || operand != kTensorA))
    return false;
  if (own.is_ordinary() && working.is_ordinary()) return true;
  // Other types may have padding, so that their zeros cannot be compared.
  if (!own.is_number() || !working.is_number()) return own.element() == working.element();
  return are_equal_numbers(working.element(), converted(own->zero, own.element(), working).data(),
                           working->zero.data());
}

void TermLaws::add(const Charges& factor, std::string_view indices) {
  for (int mode = 0; mode < count_of(indices); ++mode) {
    if (factor.cut(mode) && has(letters_, indices[mode]))
      cuts_[letters_.find(indices[mode])] = factor.cuts[mode];
  }
  for (const Law& law : factor.laws) {
    if (const std::optional<Law> own = relettered(law, indices, letters_)) laws_.push_back(*own);
  }
}

void TermLaws::sum_over(std::string_view letters) {
  for (const char letter : letters) {
    const std::size_t place = letters_.find(letter);
    for (const Law& like : std::vector(laws_)) {
      const auto weighs = [&](const Law& law) {
        return are_of_one_component(law, like) && law.weights[place] != 0;
      };
      if (std::count_if(laws_.begin(), laws_.end(), weighs) == 1)
        lost_.try_emplace(like.component, letter);
      eliminate(laws_, like, place);
    }
  }
}

Law TermLaws::remainder(Law wanted) const {
  std::vector<Law> laws = laws_;
  for (std::size_t place = 0; place <= letters_.size(); ++place) {
    if (const std::optional<Law> pivot = eliminate(laws, wanted, place))
      add_law(wanted, *pivot, -number_at(wanted, place) / number_at(*pivot, place));
    if (number_at(wanted, place) != 0) break;
  }
  return wanted;
}

bool TermLaws::implies(const Law& law) const { return is_trivial(remainder(law)); }

Charges TermLaws::charges_for(const Folds& folds) const {
  // The exchanges of a group leave only the laws that treat its indices alike.
  const auto suits = [&](const Law& law) {
    return std::all_of(folds.begin(), folds.end(), [&](const Fold& fold) {
      const std::size_t first = letters_.find(fold.letters[0]);
      return std::all_of(fold.letters.begin(), fold.letters.end(), [&](char letter) {
        const std::size_t place = letters_.find(letter);
        return law.weights[place] == law.weights[first] &&
               (law.weights[first] == 0 || are_alike(cuts_[place], cuts_[first]));
      });
    });
  };
  std::vector<Law> candidates = laws_;
  for (const Law& sum : summed_by_component(laws_)) candidates.push_back(sum);
  TermLaws kept(letters_of(folds));
  for (const Law& law : candidates) {
    const std::optional<Law> own = relettered(law, letters_, kept.letters_);
    if (!own || !suits(law) || kept.implies(*own)) continue;
    kept.laws_.push_back(*own);
    for (std::size_t mode = 0; mode < kept.letters_.size(); ++mode) {
      if (own->weights[mode] != 0) kept.cuts_[mode] = cuts_[letters_.find(kept.letters_[mode])];
    }
  }
  return {kept.cuts_, kept.laws_};
}

Charges TermLaws::shared_with(const Charges& so_far, const Folds& folds) const {
  const std::string indices = letters_of(folds);
  TermLaws before(letters_);
  before.add(so_far, indices);
  TermLaws both(letters_);
  both.cuts_ = cuts_;
  for (const std::vector<Law>& candidates :
       {before.laws_, laws_, summed_by_component(before.laws_), summed_by_component(laws_)}) {
    for (const Law& law : candidates) {
      bool holds = before.implies(law) && implies(law);
      for (std::size_t place = 0; place < letters_.size(); ++place)
        holds &= law.weights[place] == 0 || are_alike(cuts_[place], before.cuts_[place]);
      if (holds) both.laws_.push_back(law);
    }
  }
  return both.charges_for(folds);
}

std::optional<std::string> TermLaws::objection_to(const Charges& tensor,
                                                  std::string_view indices) const {
  for (const Law& law : tensor.laws) {
    const Law wanted = relettered(law, indices, letters_).value();
    const Law rest = remainder(wanted);
    if (is_trivial(rest)) continue;
    const auto unmatched = std::find_if(rest.weights.begin(), rest.weights.end(),
                                        [](Index weight) { return weight != 0; });
    if (unmatched == rest.weights.end()) {
      const auto shown = [&](Index total) {
        return law.modulus > 0 ? floor_mod(total, law.modulus) : total;
      };
      return fmt::format(
          "component {} of the charges of indices '{}' adds up to {} in the term, but to {} in the "
          "target",
          law.component, indices, shown(wanted.total - rest.total), shown(law.total));
    }
    if (lost_.contains(law.component))
      return fmt::format(
          "the sum over index '{}' mixes charges, since that index counts in only one factor",
          lost_.at(law.component));
    return fmt::format(
        "the charge of index '{}' does not count in the term as it does in the target",
        letters_[unmatched - rest.weights.begin()]);
  }
  return std::nullopt;
}

std::vector<Law> summed_by_component(const std::vector<Law>& laws) {
  std::vector<Law> sums;
  for (const Law& law : laws) {
    const auto sum = std::find_if(sums.begin(), sums.end(), [&](const Law& other) {
      return are_of_one_component(law, other);
    });
    if (sum == sums.end()) {
      sums.push_back(law);
      continue;
    }
    bool shares = false;
    for (std::size_t place = 0; place < law.weights.size(); ++place)
      shares |= law.weights[place] != 0 && sum->weights[place] != 0;
    if (!shares) add_law(*sum, law, 1);
  }
  return sums;
}

}  // namespace redist::detail
