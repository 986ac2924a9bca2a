// What redist-plan says of a symmetric tensor, whose moves are those of the stored one.
#pragma once

#include <nlohmann/json.hpp>

#include "layout/folds.hpp"
#include "planning_options.hpp"

namespace redist::cli {

class Packing {
 public:
  Packing(const detail::Folds& symmetry, const PlanningRequest& request, int element_size);

  /// Then there is no plan by rules.
  bool changes_phase() const { return differ_in_phase(source_.folds, target_.folds); }
  /// Makes it the request for the stored tensor.
  void fold(PlanningRequest& request) const;

  std::string as_text() const;
  nlohmann::ordered_json as_json() const;

 private:
  struct End {
    End(detail::Folds symmetry, const detail::Mesh& mesh, const detail::Distribution& written);

    /// By group.
    detail::Shape phases() const;
    /// The stored elements for each unique one.
    double padding() const;

    detail::Folds folds;
    detail::Partition stored;
  };

  End source_;
  End target_;
  double element_size_;
};

}  // namespace redist::cli
