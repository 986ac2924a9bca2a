#include "layout/charges.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

constexpr std::size_t kMostComponents = 32;
constexpr std::size_t kMostRanges = 1 << 20;
/// The product of two then fits.
constexpr Index kLargestCharge = Index{1} << 31;
/// Partial sums that lead to no block are remembered, so that each is tried once.
constexpr std::size_t kMostDeadEnds = 1 << 21;

std::size_t count_components(const Sectors& sectors) {
  std::size_t count = std::max(sectors.moduli.size(), sectors.charge.size());
  for (std::size_t mode = 0; mode < sectors.modes.size() && count == 0; ++mode) {
    if (sectors.signs[mode] != '0' && !sectors.modes[mode].empty())
      count = sectors.modes[mode][0].charge.size();
  }
  if (count > kMostComponents)
    throw InputError(
        fmt::format("a charge has {} components; the limit is {}", count, kMostComponents));
  return count;
}

Charge checked_charge(const Charge& charge, const Shape& moduli, std::string_view owner) {
  if (charge.size() != moduli.size())
    throw InputError(fmt::format("{} has {} components, but others have {}", owner, charge.size(),
                                 moduli.size()));
  for (const Index number : charge) {
    if (number < -kLargestCharge || number > kLargestCharge)
      throw InputError(fmt::format("{} has {}, which is beyond 2^31", owner, number));
  }
  Charge result(charge.size());
  add_charge(result, charge, moduli);
  return result;
}

SharedCut checked_cut(const std::vector<Range>& ranges, const Shape& moduli, int mode) {
  Cut cut{moduli};
  for (const Range& range : ranges) {
    const Charge charge =
        checked_charge(range.charge, moduli, fmt::format("the charge of a range of mode {}", mode));
    if (range.length == 0) continue;
    // Only each index's charge matters, not how the ranges were listed.
    if (cut.ends.empty() || cut.charges.back() != charge) {
      cut.ends.push_back(cut.ends.empty() ? 0 : cut.ends.back());
      cut.charges.push_back(charge);
    }
    cut.ends.back() += range.length;
  }
  return std::make_shared<const Cut>(std::move(cut));
}

void check_groups(const Sectors& sectors, const Charges& charges, const Folds& folds) {
  int first = 0;
  for (const Fold& fold : folds) {
    for (int mode = first + 1; mode < first + fold.size(); ++mode) {
      const bool has_one_sign = sectors.signs[mode] == sectors.signs[first];
      if (has_one_sign && are_alike(charges.cuts[mode], charges.cuts[first])) continue;
      throw InputError(fmt::format(
          "modes {} and {} are in one group, but differ in their {}\nThe modes of a group must "
          "have the same ranges and sign.",
          first, mode, has_one_sign ? "ranges" : "signs"));
    }
    first += fold.size();
  }
}

/// From the last place to the first. A place looks its options up by the components that no place
/// before it adds to.
class AllowedSearch {
 public:
  AllowedSearch(const std::vector<std::vector<Charge>>& options, const Shape& moduli,
                const std::function<void(std::span<const int>)>& visit)
      : options_(options), moduli_(moduli), visit_(visit), chosen_(options.size()) {
    std::vector<std::size_t> settled(moduli.size());
    std::iota(settled.begin(), settled.end(), 0);
    for (const std::vector<Charge>& own : options) {
      Place& place = places_.emplace_back(Place{settled});
      for (int option = 0; option < count_of(own); ++option) {
        place.options[place.key_of(own[option])].push_back(option);
        std::erase_if(settled, [&](std::size_t component) { return own[option][component] != 0; });
      }
    }
  }

  /// Whether so many of the first places can make up `rest`.
  bool search(int count, const Charge& rest) {
    if (count == 0) {
      visit_(chosen_);
      return true;
    }
    Place& place = places_[count - 1];
    const auto found = place.options.find(place.key_of(rest));
    if (found == place.options.end() || place.dead_ends.contains(rest)) return false;
    bool has_any = false;
    for (const int option : found->second) {
      chosen_[count - 1] = option;
      place.rest = rest;
      add_charge(place.rest, options_[count - 1][option], moduli_, -1);
      has_any |= search(count - 1, place.rest);
    }
    if (has_any) return true;
    if (++dead_ends_ > kMostDeadEnds)
      throw InputError(
          fmt::format("the charges have more than {} different sums to try", kMostDeadEnds));
    place.dead_ends.insert(rest);
    return false;
  }

 private:
  struct Place {
    std::vector<std::size_t> settled;
    std::map<Charge, std::vector<int>> options{};
    std::set<Charge> dead_ends{};
    // Kept, so that the search allocates little.
    Charge key{};
    Charge rest{};

    const Charge& key_of(const Charge& charge) {
      key.clear();
      for (const std::size_t component : settled) key.push_back(charge[component]);
      return key;
    }
  };

  const std::vector<std::vector<Charge>>& options_;
  const Shape& moduli_;
  const std::function<void(std::span<const int>)>& visit_;
  std::vector<int> chosen_;
  std::vector<Place> places_;
  std::size_t dead_ends_ = 0;
};

}  // namespace

void add_charge(Charge& sum, const Charge& term, const Shape& moduli, Index times) {
  for (std::size_t component = 0; component < sum.size(); ++component) {
    Index& value = sum[component];
    value += times * term[component];
    const Index modulus = moduli[component];
    if (modulus > 0 && (value < 0 || value >= modulus)) value = floor_mod(value, modulus);
  }
}

int Cut::range_of(Index index) const {
  return static_cast<int>(std::upper_bound(ends.begin(), ends.end(), index) - ends.begin());
}

Shape Charges::moduli() const {
  Shape result;
  for (const Law& law : laws) result.push_back(law.modulus);
  return result;
}

Charge Charges::totals() const {
  Charge result;
  for (const Law& law : laws)
    result.push_back(law.modulus > 0 ? floor_mod(law.total, law.modulus) : law.total);
  return result;
}

Charge Charges::weighed(int mode, const Charge& charge) const {
  Charge result;
  for (const Law& law : laws) {
    const Index term = law.weights[mode] == 0 ? 0 : law.weights[mode] * charge[law.component];
    result.push_back(law.modulus > 0 ? floor_mod(term, law.modulus) : term);
  }
  return result;
}

Shape shape_of(const Sectors& sectors) {
  Shape shape;
  for (const std::vector<Range>& ranges : sectors.modes) {
    if (ranges.size() > kMostRanges)
      throw InputError(fmt::format("mode {} has {} ranges; the limit is {}", shape.size(),
                                   ranges.size(), kMostRanges));
    Index extent = 0;
    for (const Range& range : ranges) {
      if (range.length < 0)
        throw InputError(
            fmt::format("a range of mode {} has the length {}", shape.size(), range.length));
      extent = saturating_sum(extent, range.length);
    }
    check_shape({extent}, 1);
    shape.push_back(extent);
  }
  check_shape(Shape(shape.size()), 1);
  return shape;
}

Charges charges_of(const Sectors& sectors, const Folds& folds) {
  if (sectors.signs.size() != sectors.modes.size() ||
      sectors.signs.find_first_not_of("+-0") != std::string::npos) {
    throw InputError(fmt::format("the signs \"{}\" are not a '+', '-' or '0' for each of {} modes",
                                 printable(sectors.signs, 70), sectors.modes.size()));
  }
  const std::size_t components = count_components(sectors);
  const Shape moduli = checked_charge(sectors.moduli.empty() ? Shape(components) : sectors.moduli,
                                      Shape(components), "the list of moduli");
  if (std::any_of(moduli.begin(), moduli.end(), [](Index modulus) { return modulus < 0; }))
    throw InputError("a modulus is negative");
  const Charge total = checked_charge(sectors.charge.empty() ? Charge(components) : sectors.charge,
                                      moduli, "the tensor's charge");
  Charges charges;
  Shape weights;
  for (const char sign : sectors.signs) {
    const int mode = count_of(weights);
    weights.push_back(sign == '0' ? 0 : (sign == '+' ? 1 : -1));
    charges.cuts.push_back(sign == '0' ? nullptr : checked_cut(sectors.modes[mode], moduli, mode));
  }
  for (int component = 0; component < count_of(moduli); ++component)
    charges.laws.push_back({component, moduli[component], weights, total[component]});
  check_groups(sectors, charges, folds);
  return charges;
}

std::string to_string(const Cut& cut) {
  std::string text;
  for (std::size_t range = 0; range < cut.ends.size(); ++range) {
    text += fmt::format("{}{} of ({})", range > 0 ? ", " : "",
                        cut.ends[range] - (range > 0 ? cut.ends[range - 1] : 0),
                        fmt::join(cut.charges[range], ","));
  }
  const bool is_modular = cut.moduli != Shape(cut.moduli.size());
  return is_modular ? fmt::format("{} modulo ({})", text, fmt::join(cut.moduli, ",")) : text;
}

std::string to_string(const Charges& charges) {
  std::string text;
  for (std::size_t mode = 0; mode < charges.cuts.size(); ++mode) {
    const SharedCut& cut = charges.cuts[mode];
    if (!cut) continue;
    const bool repeats = mode > 0 && are_alike(cut, charges.cuts[mode - 1]);
    text += fmt::format(", mode {} in {}", mode, repeats ? "the same" : to_string(*cut));
  }
  for (const Law& law : charges.laws)
    text += fmt::format(", component {} weighed {} is {} modulo {}", law.component,
                        fmt::join(law.weights, ","), law.total, law.modulus);
  return text;
}

void for_each_allowed(const std::vector<std::vector<Charge>>& options, const Shape& moduli,
                      const Charge& total, const std::function<void(std::span<const int>)>& visit) {
  if (!options.empty() || total == Charge(total.size()))
    AllowedSearch(options, moduli, visit).search(count_of(options), total);
}

}  // namespace redist::detail
