// An arbitrary mesh mode in an arbitrary match of a rule, as terms. The hypotheses are
// docs/rules.md, read literally.
#pragma once

#include <array>

#include "rules/rule.hpp"
#include "verifier/lemmas.hpp"

namespace redist::verifier {

class MeshMode : public Argument {
 public:
  /// Stands for `pinned` among the numbers of patterns.
  static constexpr int kPinned = -1;

  /// A name on one side of a pattern, under which the mesh mode may stand.
  struct Place {
    detail::Side side;
    int pattern;
    int name;
    Term taken;
  };

  /// `rule` must outlive this.
  MeshMode(z3::context& context, const detail::Rule& rule);

  const std::vector<Place>& places() const { return places_; }
  /// Whether it takes any of the places for which test(place) holds.
  template <class Test>
  Term takes(const Test& test) const {
    Terms options;
    for (const Place& place : places_) {
      if (test(place)) options.push_back(place.taken);
    }
    return any(options);
  }

  /// In a tensor mode that matches the pattern, on either side.
  Term is_under(int pattern, int name) const;
  Term is_distributed(detail::Side side) const;
  Term is_pinned(detail::Side side) const;
  Term is_communicated() const { return is_in(rule_.over); }
  /// Whether a process with this coordinate on it can hold a tile.
  Term admits(detail::Side side, const Term& coordinate) const;
  /// A new variable for a coordinate on it.
  Term coordinate(const std::string& name);

 private:
  /// A name from `modes` means its union over all tensor modes.
  Term is_in(const detail::Names& names) const;
  void assume_one_list_a_name();
  void assume_new_names_take_replicas();

  const detail::Rule& rule_;
  std::vector<Place> places_;
};

}  // namespace redist::verifier
