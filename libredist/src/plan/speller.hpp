// Writes a plan in its user's spelling and axis names, where a step can be written so.
#pragma once

#include "plan/plan.hpp"

namespace redist::detail {

class Speller {
 public:
  /// `problem` must outlive this.
  Speller(const Plan& plan, const Problem& problem);

  /// The user has named the axes, or written in another library's way.
  bool has_terms() const { return !ends_.source.partial.empty(); }
  bool is_foreign() const { return dialect_ != Dialect::own || problem_.mesh().has_names(); }

  std::string source() const;
  std::string target() const;
  /// With the meshes, shape, sum and permutation.
  std::string request() const;
  /// That which the steps are written on.
  std::string steps_mesh() const { return spell(shown_); }
  std::string before(const Step& step) const;
  std::string after(const Step& step) const;
  std::string over(const Step& step) const;

 private:
  void show_factors(const Mesh& factored);
  ModeList shown(ModeList modes) const;
  std::string spelled(Waypoint point, const Mesh& mesh) const;

  const Problem& problem_;
  SpelledEnds ends_;
  Dialect dialect_;
  /// The source's, without its term modes.
  int order_;
  bool is_factored_;
  /// Other libraries' ranks are row-major, so there an axis's slowest factor is shown first.
  Mesh shown_;
  /// By the steps' mesh modes, their numbers in `shown_`.
  ModeList numbers_;
};

}  // namespace redist::detail
