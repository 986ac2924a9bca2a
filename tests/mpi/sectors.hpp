// Tensors in sectors beside the full ones that they stand for, with random charges.
#pragma once

#include "mpi/packed.hpp"

namespace redist::testing {

/// docs/sectors.md's definition.
inline bool is_allowed(const Sectors& sectors, const Shape& index) {
  for (std::size_t component = 0; component < sectors.moduli.size(); ++component) {
    Index sum = sectors.charge.empty() ? 0 : -sectors.charge[component];
    for (std::size_t mode = 0; mode < index.size(); ++mode) {
      auto range = sectors.modes[mode].begin();
      for (Index rest = index[mode]; rest >= range->length; ++range) rest -= range->length;
      if (sectors.signs[mode] != '0')
        sum += (sectors.signs[mode] == '+' ? 1 : -1) * range->charge[component];
    }
    if ((sectors.moduli[component] == 0 ? sum : sum % sectors.moduli[component]) != 0) return false;
  }
  return true;
}

/// A tensor's indices and sectors. It is dense or packed if no sign counts.
struct Declared {
  Bracketed indices;
  Sectors sectors;

  bool is_dense() const { return sectors.signs.find_first_not_of('0') == std::string::npos; }
};

/// Letters a to d have one list of ranges, and i to k another.
class DrawSectors : public DrawPacked {
 public:
  /// `longest` bounds a range.
  DrawSectors(int seed, bool has_signs, int longest) : DrawPacked(seed, seed % 3 - 1, has_signs) {
    for (int component = pick(1, 2); component > 0; --component)
      moduli_.push_back(std::array{0, 0, 2, 2, 3, 4}[pick(0, 5)]);
    for (std::vector<Range>& ranges : ranges_) {
      for (int count = pick(2, 3); count > 0; --count)
        ranges.push_back({pick(0, 11) == 0 ? 0 : pick((longest + 1) / 2, longest), any_charge()});
    }
    text = "seed " + std::to_string(seed) + ", moduli " + detail::to_string(moduli_);
  }

  Shape any_charge() {
    Shape charge;
    for (std::size_t component = 0; component < moduli_.size(); ++component)
      charge.push_back(pick(0, 2) == 0 ? pick(-1, 1) : pick(0, 1));
    return charge;
  }
  Shape no_charge() const { return Shape(moduli_.size()); }

  Sectors sectors(const std::string& letters, const std::string& signs, const Shape& charge) const {
    Sectors result{{}, signs, charge, moduli_};
    for (const char letter : letters) result.modes.push_back(ranges_[letter < 'i' ? 0 : 1]);
    return result;
  }

  /// With groups among neighbours of one kind and sign.
  Declared declare(const std::string& letters, const std::string& signs, const Shape& charge) {
    std::string spelled;
    for (std::size_t first = 0, end = 1; first < letters.size(); first = end++) {
      while (end < letters.size() && signs[end] == signs[first]) ++end;
      spelled += grouped(letters.substr(first, end - first)).text;
    }
    return {spelled, sectors(letters, signs, charge)};
  }

  Layout layout_of(const Declared& declared) {
    text += " " + declared.indices.text + declared.sectors.signs +
            detail::to_string(declared.sectors.charge);
    if (!declared.is_dense())
      return Layout::in_sectors(grid(), declared.sectors, declared.indices.text);
    Shape extents;
    for (const std::vector<Range>& ranges : declared.sectors.modes) {
      extents.push_back(0);
      for (const Range& range : ranges) extents.back() += range.length;
    }
    const std::size_t folds =
        Layout::packed(grid(), extents, declared.indices.text).local_shape().size();
    for (;;) {
      // Not a cyclic one.
      Layout layout = packed(declared.indices, extents);
      if (layout.local_shape().size() == folds) return layout;
    }
  }

  template <class Ring>
  Packed<Ring> filled(const Declared& declared) {
    Packed<Ring> result(declared.indices, layout_of(declared), seeded(pick(0, 9999)));
    result.full.for_each([&](const Shape& index) {
      if (!declared.is_dense() && !is_allowed(declared.sectors, index))
        result.full.at(index) = Ring::zero();
    });
    return result;
  }

 private:
  Shape moduli_;
  std::array<std::vector<Range>, 2> ranges_;
};

/// Collective. Also where the tensor stores nothing.
template <class Ring>
bool is_whole(const Packed<Ring>& tensor, const Declared& declared) {
  bool is_zero_outside = true;
  tensor.full.for_each([&](const Shape& index) {
    is_zero_outside &= declared.is_dense() || is_allowed(declared.sectors, index) ||
                       tensor.full.at(index) == Ring::zero();
  });
  return tensor.is_right() && is_zero_outside;
}

}  // namespace redist::testing
