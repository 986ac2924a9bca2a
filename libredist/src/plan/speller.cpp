#include "plan/speller.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "layout/factoring.hpp"

namespace redist::detail {

Speller::Speller(const Plan& plan, const Problem& problem)
    : problem_(problem),
      ends_(problem.spelled()),
      dialect_(ends_.source.dialect != Dialect::own ? ends_.source.dialect : ends_.target.dialect),
      order_(problem.order() - count_of(ends_.source.partial)),
      is_factored_(plan.steps_mesh.has_value()),
      shown_(plan.steps_mesh.value_or(problem.mesh())),
      numbers_(kMaxMeshOrder) {
  std::iota(numbers_.begin(), numbers_.end(), 0);
  if (plan.steps_mesh && is_foreign()) show_factors(*plan.steps_mesh);
}

void Speller::show_factors(const Mesh& factored) {
  const Mesh& mesh = problem_.mesh();
  std::vector<int> sizes;
  std::vector<std::string> names;
  const auto is_taken = [&](const std::string& name) {
    for (int mode = 0; mode < mesh.order(); ++mode) {
      if (mesh.name_of(mode) == name) return true;
    }
    return false;
  };
  for (int mode = 0; mode < mesh.order(); ++mode) {
    const ModeList factors = on_factors({.pinned = {mode}}, mesh, factored).pinned;
    for (auto factor = factors.rbegin(); factor != factors.rend(); ++factor) {
      numbers_[*factor] = count_of(sizes);
      sizes.push_back(factored.size(*factor));
      std::string name = mesh.name_of(mode);
      if (factors.size() > 1) {
        name += fmt::format("_{}", factor - factors.rbegin());
        while (is_taken(name)) name += "_";
      }
      names.push_back(name);
    }
  }
  shown_ = Mesh(sizes, mesh.has_names() ? names : std::vector<std::string>{});
}

ModeList Speller::shown(ModeList modes) const {
  for (int& mode : modes) mode = numbers_[mode];
  return modes;
}

std::string Speller::source() const {
  return ends_.source.dialect == Dialect::own
             ? to_string(problem_.source().distribution(), 0, problem_.mesh())
             : to_string(ends_.source, problem_.mesh());
}

std::string Speller::target() const {
  const Mesh& mesh = problem_.target().mesh();
  return ends_.target.dialect == Dialect::own ? to_string(problem_.result(), 0, mesh)
                                              : to_string(ends_.target, mesh);
}

std::string Speller::request() const {
  std::string text = fmt::format("{} -> {} on mesh {}", source(), target(), spell(problem_.mesh()));
  const std::string target_mesh = spell(problem_.target().mesh());
  if (target_mesh != spell(problem_.mesh())) text += " -> " + target_mesh;
  Shape shape = problem_.source().shape();
  shape.resize(order_);
  if (!problem_.nominal()) text += ", shape " + to_string(shape);
  std::vector<int> sum = problem_.options().sum;
  sum.resize(sum.size() - reduced_modes(ends_).size());
  if (!sum.empty()) text += ", sum " + to_string(sum);
  std::vector<int> permute = problem_.options().permute;
  if (permute.empty()) return text;
  permute.resize(permute.size() - ends_.target.partial.size());
  return text + ", permute " + to_string(permute);
}

std::string Speller::over(const Step& step) const {
  return to_string(list_of(set_of(shown(step.over))), shown_);
}

std::string Speller::before(const Step& step) const {
  const bool is_source = step.from.summed == 0 && !is_factored_ &&
                         step.from.distribution == problem_.source().distribution();
  return is_source ? source() : spelled(step.from, shown_);
}

std::string Speller::after(const Step& step) const {
  const bool is_target = step.to.summed == problem_.summed() && !is_factored_ &&
                         step.to.distribution == problem_.target().distribution();
  if (is_target && std::ranges::is_sorted(problem_.origins())) return target();
  return spelled(step.to, is_target ? problem_.target().mesh() : shown_);
}

std::string Speller::spelled(Waypoint point, const Mesh& mesh) const {
  Distribution& all = point.distribution;
  for (ModeDistribution& mode : all.modes) mode.over = shown(mode.over);
  all.pinned = shown(all.pinned);
  Distribution kept{{}, all.pinned, all.root};
  Shape shape;
  MeshModes partial = 0;
  bool has_terms_in_place = true;
  for (int mode = 0; mode < all.order(); ++mode) {
    if (contains(point.summed, mode)) continue;
    if (mode < order_) {
      kept.modes.push_back(all.modes[mode]);
      shape.push_back(problem_.source().map(mode).extent());
      continue;
    }
    const MeshModes over = set_of(all.modes[mode].over);
    partial |= over;
    has_terms_in_place &= mesh.size_of_set(over) == problem_.source().map(mode).extent() &&
                          all.modes[mode].block == 1;
  }
  std::optional<Spelling> spelling =
      respelled(kept, dialect_, mesh, problem_.nominal() ? std::nullopt : std::optional(shape));
  if (!spelling || !has_terms_in_place || (dialect_ == Dialect::jax && !mesh.has_names()))
    return to_string(all, point.summed, mesh);
  spelling->partial = list_of(partial);
  spelling->reduction = ends_.source.reduction;
  return to_string(*spelling, mesh);
}

}  // namespace redist::detail
