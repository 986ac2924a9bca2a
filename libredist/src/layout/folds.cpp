#include "layout/folds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

constexpr std::string_view kPlainLetters =
    "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789#$";
constexpr std::string_view kSymmetryCure =
    "A symmetry has a letter for each mode, as in \"[ab](ij)k\": in brackets where they are "
    "antisymmetric, and in parentheses where they are symmetric.";

std::optional<char> read_mode_letter(Scanner& scanner) {
  for (const char& letter : kPlainLetters.substr(0, 52)) {
    if (scanner.accept({&letter, 1})) return letter;
  }
  return std::nullopt;
}

Index first_stored_extent(const Fold& fold) {
  if (fold.phase == 1) return fold.length();
  return binomial(ceil_div(fold.extent, fold.phase) + fold.size() - 1, fold.size());
}

Index phase_for(const Fold& fold, const Mesh& mesh, const Distribution& written, int first) {
  Index phase = 1;
  for (int mode = first; mode < first + fold.size() && fold.size() > 1; ++mode) {
    const ModeDistribution& dealt = written.modes[mode];
    if (!dealt.over.empty() && (dealt.dealing != Dealing::cyclic || dealt.block != 1)) {
      throw InputError(fmt::format(
          "tensor mode {} is in the group {}, whose modes can be dealt only element by element\n"
          "To deal its stored elements in blocks, give the whole group one list.",
          mode, to_string({fold})));
    }
    phase = std::lcm(phase, Index{mesh.size(dealt.over)});
  }
  return phase;
}

}  // namespace

Index binomial(Index n, Index k) {
  if (k < 0 || k > n) return 0;
  k = std::min(k, n - k);
  Index result = 1;
  for (Index next = 1; next <= k && result != kUnbounded; ++next) {
    const Index shared = std::gcd(result, next);
    result = saturating_product(result / shared, (n - k + next) / (next / shared));
  }
  return result;
}

int parity(std::string_view from, std::string_view to) {
  int sign = 1;
  for (std::size_t later = 0; later < from.size(); ++later) {
    for (std::size_t earlier = 0; earlier < later; ++earlier)
      sign *= to.find(from[earlier]) > to.find(from[later]) ? -1 : 1;
  }
  return sign;
}

Index Fold::length() const {
  return size() == 1 ? extent : binomial(is_hollow ? extent : extent + size() - 1, size());
}

// The combinatorial number system. Adding the place to each index makes them all differ.
Index Fold::term(int place, Index index) const {
  return binomial(index / phase + (is_hollow && phase == 1 ? 0 : place), place + 1);
}

Shape Fold::tuple_at(Index number) const {
  Shape tuple(size());
  for (int place = size() - 1; place > 0; --place) {
    Index low = 0;
    for (Index high = ceil_div(extent, phase); high - low > 1;) {
      const Index middle = low + (high - low) / 2;
      (term(place, middle * phase) <= number ? low : high) = middle;
    }
    tuple[place] = low * phase;
    number -= term(place, tuple[place]);
  }
  tuple[0] = number * phase;
  return tuple;
}

Folds parse_symmetry(std::string_view text) {
  Scanner scanner(text);
  Folds folds;
  for (int order = 0; !scanner.at_end(); order += folds.back().size()) {
    const bool is_odd = scanner.accept("[");
    const bool is_group = is_odd || scanner.accept("(");
    Fold& fold = folds.emplace_back();
    while (is_group || fold.letters.empty()) {
      const std::optional<char> letter = read_mode_letter(scanner);
      if (!letter) break;
      fold.letters += *letter;
      if (order + fold.size() > kMaxTensorOrder)
        scanner.fail(scanner.position(),
                     fmt::format("a tensor has more than {} modes", kMaxTensorOrder));
    }
    if (fold.letters.empty()) scanner.fail_expecting("a letter", kSymmetryCure);
    if (is_group) scanner.expect(is_odd ? "]" : ")", kSymmetryCure);
    fold.is_hollow = is_odd && fold.size() > 1;
    fold.sign = fold.is_hollow ? -1 : 1;
  }
  return folds;
}

std::string to_string(const Folds& folds) {
  std::string text;
  for (const Fold& fold : folds) {
    text += fold.size() == 1
                ? fold.letters
                : (fold.sign < 0 ? "[" + fold.letters + "]" : "(" + fold.letters + ")");
  }
  return text;
}

Folds with_extents(Folds folds, const Shape& shape, std::string_view tensor) {
  if (letters_of(folds).size() != shape.size()) {
    throw InputError(fmt::format("the symmetry {} names {} modes, but {} has {}", to_string(folds),
                                 letters_of(folds).size(), tensor, shape.size()));
  }
  auto extent = shape.begin();
  for (Fold& fold : folds) {
    fold.extent = *extent;
    check_shape({fold.extent}, 1);
    for (int place = 0; place < fold.size(); ++place, ++extent) {
      if (*extent == fold.extent) continue;
      throw InputError(fmt::format(
          "the group {} of {} has extents {} and {}\nThe modes of a group must have one extent.",
          to_string({fold}), tensor, fold.extent, *extent));
    }
    if (fold.length() > kMaxExtent) {
      throw InputError(fmt::format("the group {} of {} has more than 2^60 unique elements",
                                   to_string({fold}), tensor));
    }
  }
  return folds;
}

Folds single_modes(const Shape& shape) {
  Folds folds;
  for (const Index extent : shape)
    folds.push_back({.letters = {kPlainLetters[folds.size()]}, .extent = extent});
  return folds;
}

std::string plain_letters(int order) { return std::string(kPlainLetters.substr(0, order)); }

Folds with_letters(Folds folds, std::string_view letters) {
  for (Fold& fold : folds) {
    fold.letters = letters.substr(0, fold.letters.size());
    letters.remove_prefix(fold.letters.size());
  }
  return folds;
}

bool has_groups(const Folds& folds) {
  return std::any_of(folds.begin(), folds.end(), [](const Fold& fold) { return fold.size() > 1; });
}

bool has_hollow_groups(const Folds& folds) {
  return std::any_of(folds.begin(), folds.end(), [](const Fold& fold) { return fold.is_hollow; });
}

bool has_phases(const Folds& folds) {
  return std::any_of(folds.begin(), folds.end(), [](const Fold& fold) { return fold.phase > 1; });
}

bool differ_in_phase(const Folds& a, const Folds& b) {
  return a != b && to_string(a) == to_string(b) && full_shape(a) == full_shape(b);
}

std::string letters_of(const Folds& folds) {
  std::string letters;
  for (const Fold& fold : folds) letters += fold.letters;
  return letters;
}

Shape full_shape(const Folds& folds) {
  Shape shape;
  for (const Fold& fold : folds) shape.insert(shape.end(), fold.size(), fold.extent);
  return shape;
}

Shape stored_shape(const Folds& folds) {
  Shape shape;
  for (const Fold& fold : folds) {
    shape.push_back(first_stored_extent(fold));
    shape.insert(shape.end(), fold.stored_modes() - 1, fold.phase);
  }
  return shape;
}

const Fold* fold_with(const Folds& folds, char letter) {
  const auto found =
      std::find_if(folds.begin(), folds.end(), [&](const Fold& fold) { return fold.has(letter); });
  return found == folds.end() ? nullptr : &*found;
}

StoredElement stored_element(const Folds& folds, const Shape& index) {
  StoredElement result;
  auto first = index.begin();
  for (const Fold& fold : folds) {
    Shape tuple(first, first + fold.size());
    first += fold.size();
    result.sign *= sort_indices(fold, tuple.data());
    if (result.sign == 0) return {{}, 0};
    Index& number = result.index.emplace_back();
    for (int place = 0; place < fold.size(); ++place) number += fold.term(place, tuple[place]);
    for (int place = 0; place < fold.stored_modes() - 1; ++place)
      result.index.push_back(tuple[place] % fold.phase);
  }
  return result;
}

std::optional<Shape> full_index(const Folds& folds, const Shape& stored) {
  Shape index;
  auto next = stored.begin();
  for (const Fold& fold : folds) {
    Index least = 0;
    for (const Index multiple : fold.tuple_at(*next++)) {
      index.push_back(multiple + (fold.phase > 1 ? *next++ : 0));
      if (index.back() < least || index.back() >= fold.extent) return std::nullopt;
      least = index.back() + (fold.is_hollow ? 1 : 0);
    }
  }
  return index;
}

Partition deal_folds(Folds& folds, const Mesh& mesh, const Distribution& written) {
  Distribution stored = written;
  const int order = count_of(letters_of(folds));
  if (written.order() == order) {
    stored.modes.clear();
    int first = 0;
    for (Fold& fold : folds) {
      fold.phase = phase_for(fold, mesh, written, first);
      const auto own = written.modes.begin() + first;
      stored.modes.push_back(fold.size() == 1 ? *own : ModeDistribution{});
      stored.modes.insert(stored.modes.end(), own, own + fold.stored_modes() - 1);
      first += fold.size();
    }
  } else if (written.order() != count_of(folds)) {
    throw InputError(fmt::format(
        "distribution {} has order {}, but the symmetry {} needs a list for each of its {} modes, "
        "or {} with one for each group",
        to_string(written), written.order(), to_string(folds), order, folds.size()));
  }
  check_shape(stored_shape(folds), 1);
  return {mesh, stored, stored_shape(folds)};
}

Distribution written_distribution(const Folds& folds, const Distribution& stored) {
  if (!has_phases(folds)) return stored;
  Distribution written = stored;
  written.modes.clear();
  auto own = stored.modes.begin();
  for (const Fold& fold : folds) {
    for (int place = 0; place < fold.size(); ++place)
      written.modes.push_back(own[fold.phase > 1 ? place + 1 : 0]);
    own += fold.stored_modes();
  }
  return written;
}

}  // namespace redist::detail
