// Packed symmetry. A group of k modes keeps one element of each orbit, that with rising indices
// x_0 <= ... <= x_{k-1}, and numbers these as one mode. So a packed tensor is stored as a dense
// one.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "layout/partition.hpp"

namespace redist::detail {

/// Modes of one extent that are numbered together: a symmetry group, or a single mode.
struct Fold {
  /// One for each mode.
  std::string letters;
  /// What exchanging two of its indices multiplies an element by.
  int sign = 1;
  /// Elements with two equal indices are zero, and are not kept. True if the sign is -1.
  bool is_hollow = false;
  Index extent = 0;
  /// Above 1 it is cyclic: a stored mode for the quotients x / phase, which may be equal and so
  /// include padding, and then one for each remainder.
  Index phase = 1;

  int size() const { return count_of(letters); }
  bool has(char letter) const { return letters.find(letter) != std::string::npos; }
  /// The number of rising tuples, or kUnbounded.
  Index length() const;
  int stored_modes() const { return phase > 1 ? size() + 1 : 1; }
  /// What the index at this place of a rising tuple adds to the first stored index.
  Index term(int place, Index index) const;
  /// The tuple with this first stored index, and with remainders of 0.
  Shape tuple_at(Index number) const;
  bool is_stored_like(const Fold& other) const {
    return letters == other.letters && is_hollow == other.is_hollow && phase == other.phase;
  }

  bool operator==(const Fold&) const = default;
};

/// All the modes of a tensor, in their order. Where a tensor is dense, they may be left out.
using Folds = std::vector<Fold>;

/// kUnbounded if it does not fit.
Index binomial(Index n, Index k);
/// The sign of the permutation from one order of distinct letters to the other.
int parity(std::string_view from, std::string_view to);

/// A letter for each mode, in brackets where they are antisymmetric and in parentheses where they
/// are symmetric: "[ab](ij)k".
Folds parse_symmetry(std::string_view text);
std::string to_string(const Folds& folds);
/// Throws unless the shape suits them. `tensor` names it in errors.
Folds with_extents(Folds folds, const Shape& shape, std::string_view tensor);
/// A fold for each mode.
Folds single_modes(const Shape& shape);
/// "abc..." for any order that a tensor can have.
std::string plain_letters(int order);
Folds with_letters(Folds folds, std::string_view letters);

bool has_groups(const Folds& folds);
bool has_hollow_groups(const Folds& folds);
bool has_phases(const Folds& folds);
/// The two hold the same elements, but not in the same stored shape.
bool differ_in_phase(const Folds& a, const Folds& b);
std::string letters_of(const Folds& folds);
Shape full_shape(const Folds& folds);
Shape stored_shape(const Folds& folds);
/// The first that has the letter, or null.
const Fold* fold_with(const Folds& folds, char letter);

/// Sorts a fold's indices, and returns the sign of doing so; 0 if the element is zero.
inline int sort_indices(const Fold& fold, Index* indices) {
  int sign = 1;
  for (int next = 1; next < fold.size(); ++next) {
    int place = next;
    for (; place > 0 && indices[place] < indices[place - 1]; --place) {
      std::swap(indices[place], indices[place - 1]);
      sign *= fold.sign;
    }
    if (fold.is_hollow && place > 0 && indices[place] == indices[place - 1]) return 0;
  }
  return sign;
}

/// Where an element of the full tensor is kept. It is `sign` times the stored one.
struct StoredElement {
  Shape index;
  /// 0 if the element is zero and is kept nowhere.
  int sign = 1;
};
StoredElement stored_element(const Folds& folds, const Shape& index);
/// The way back; nothing for padding.
std::optional<Shape> full_index(const Folds& folds, const Shape& stored);

/// Gives each group its phase, and returns how the stored tensor is dealt. A distribution with a
/// list for each fold deals the folds. One with a list for each mode makes a group cyclic, with
/// the least common multiple of its modes' process counts for a phase (CTF, Section 4.2).
Partition deal_folds(Folds& folds, const Mesh& mesh, const Distribution& written);
/// The way back.
Distribution written_distribution(const Folds& folds, const Distribution& stored);

}  // namespace redist::detail
