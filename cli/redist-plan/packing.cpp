#include "packing.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "plan/report.hpp"
#include "redist/error.hpp"

namespace redist::cli {
namespace {

detail::Folds folds_for(const detail::Folds& symmetry, const PlanningRequest& request) {
  if (!request.shape) throw InputError("--symmetry needs --shape, on which the padding depends");
  if (request.spelled.source.dialect != detail::Dialect::own ||
      request.spelled.target.dialect != detail::Dialect::own)
    throw InputError("--symmetry needs distributions in the notation [(0),(1)]");
  if (!request.options.sum.empty() || !request.options.permute.empty())
    throw InputError("a move of a packed tensor cannot sum or permute");
  return with_extents(symmetry, *request.shape, "--shape");
}

detail::Index unique_elements(const detail::Folds& folds) {
  detail::Index count = 1;
  for (const detail::Fold& fold : folds) count *= fold.length();
  return count;
}

}  // namespace

Packing::End::End(detail::Folds symmetry, const detail::Mesh& mesh,
                  const detail::Distribution& written)
    : folds(std::move(symmetry)), stored(deal_folds(folds, mesh, written)) {}

detail::Shape Packing::End::phases() const {
  detail::Shape result;
  for (const detail::Fold& fold : folds) {
    if (fold.size() > 1) result.push_back(fold.phase);
  }
  return result;
}

double Packing::End::padding() const {
  const auto unique = static_cast<double>(unique_elements(folds));
  return unique > 0 ? static_cast<double>(detail::volume(stored.shape())) / unique : 1;
}

Packing::Packing(const detail::Folds& symmetry, const PlanningRequest& request, int element_size)
    : source_(folds_for(symmetry, request), request.mesh, request.endpoints.source),
      target_(folds_for(symmetry, request), request.target_mesh, request.endpoints.target),
      element_size_(element_size) {}

void Packing::fold(PlanningRequest& request) const {
  request.shape = source_.stored.shape();
  request.endpoints = {source_.stored.distribution(), target_.stored.distribution()};
}

std::string Packing::as_text() const {
  double full_bytes = element_size_;
  for (const detail::Index extent : full_shape(source_.folds))
    full_bytes *= static_cast<double>(extent);
  const auto bytes = [&](detail::Index elements) {
    return element_size_ * static_cast<double>(elements);
  };
  std::vector<std::vector<std::string>> rows{
      {"", "phases", "stored shape", "distribution", "padding", "largest tile"}};
  for (const End* end : {&source_, &target_}) {
    rows.push_back({end == &source_ ? "source" : "target",
                    fmt::format("{}", fmt::join(end->phases(), ",")),
                    detail::to_string(end->stored.shape()), to_string(end->stored.distribution()),
                    fmt::format("{:.2f}", end->padding()),
                    detail::format_bytes(bytes(end->stored.largest_tile()))});
  }
  return fmt::format(
      "packed as {}: {} of unique elements, for a full tensor of {}\n{}\n{}",
      to_string(source_.folds), detail::format_bytes(bytes(unique_elements(source_.folds))),
      detail::format_bytes(full_bytes), detail::format_table(rows),
      changes_phase()
          ? detail::describe_change_of_phase(bytes(target_.stored.largest_tile())) + "\n"
          : "");
}

nlohmann::ordered_json Packing::as_json() const {
  nlohmann::ordered_json json{{"symmetry", to_string(source_.folds)},
                              {"unique_elements", unique_elements(source_.folds)},
                              {"changes_phase", changes_phase()}};
  for (const End* end : {&source_, &target_}) {
    json[end == &source_ ? "source" : "target"] = {
        {"phases", end->phases()},
        {"stored_shape", end->stored.shape()},
        {"distribution", to_string(end->stored.distribution())},
        {"padding", end->padding()},
        {"largest_tile", end->stored.largest_tile()}};
  }
  return json;
}

}  // namespace redist::cli
