#include "support/generators.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <random>

#include "plan/plan.hpp"

namespace redist::testing {

Pick seeded(std::uint64_t seed) {
  return [engine = std::make_shared<std::mt19937_64>(seed)](int least, int most) {
    return least + static_cast<int>((*engine)() % static_cast<std::uint64_t>(most - least + 1));
  };
}

std::vector<int> any_permutation(const Pick& pick, int length) {
  std::vector<int> order(length);
  std::iota(order.begin(), order.end(), 0);
  for (int i = 0; i + 1 < length; ++i) std::swap(order[i], order[pick(i, length - 1)]);
  return order;
}

Mesh any_mesh(const Pick& pick, int most_modes, int largest_size) {
  std::vector<int> sizes(pick(1, most_modes));
  for (int& size : sizes) size = pick(0, 9) == 9 ? 1 : pick(2, largest_size);
  return Mesh(sizes);
}

Mesh any_mesh_of(const Pick& pick, int processes) {
  std::vector<int> sizes(pick(1, 4), 1);
  for (int factor = 2; processes > 1; ++factor) {
    for (; processes % factor == 0; processes /= factor)
      sizes[pick(0, count_of(sizes) - 1)] *= factor;
  }
  return Mesh(sizes);
}

Shape any_shape(const Pick& pick, int order, Index most_elements) {
  Shape shape(order);
  int left = order;
  for (const int mode : any_permutation(pick, order)) {
    const double fair = std::pow(static_cast<double>(most_elements), 1.0 / left--);
    const int most = static_cast<int>(std::min(2 * fair, static_cast<double>(most_elements)));
    shape[mode] = pick(0, 39) == 39 ? 0 : pick(1, std::max(most, 1));
    most_elements /= std::max<Index>(shape[mode], 1);
  }
  return shape;
}

Shape any_lengths(const Pick& pick, int runs, Index extent) {
  Shape lengths;
  for (int left = runs; left > 0; --left) {
    lengths.push_back(left == 1 ? extent : pick(0, static_cast<int>(extent * 2 / (left + 1))));
    extent -= lengths.back();
  }
  return lengths;
}

ModeDistribution any_dealing(const Pick& pick, int ranks, Index extent, Forms forms) {
  const int form = forms == Forms::elemental ? 0 : pick(0, forms == Forms::all ? 4 : 3);
  if (form == 4)
    return {.dealing = detail::Dealing::lengths,
            .lengths = any_lengths(pick, ranks * std::max(pick(-1, 3), 1), extent)};
  ModeDistribution mode;
  if (form == 3) mode.dealing = detail::Dealing::block;
  if (form == 2) mode.block = pick(2, 9);
  if (form > 0 && pick(0, 1) == 1) mode.alignment = pick(0, ranks);
  return mode;
}

Distribution any_distribution(const Pick& pick, const Mesh& mesh, const Shape& shape, Forms forms) {
  const int order = count_of(shape);
  std::vector<ModeList> lists(order);
  Distribution distribution;
  for (const int mode : any_permutation(pick, mesh.order())) {
    const int use = pick(order == 0 ? 5 : 0, 6);
    if (use < 5) lists[pick(0, order - 1)].push_back(mode);
    if (use == 6) distribution.pinned.push_back(mode);
  }
  distribution.root = pick(0, mesh.size(distribution.pinned) - 1);
  for (int mode = 0; mode < order; ++mode) {
    distribution.modes.push_back(any_dealing(pick, mesh.size(lists[mode]), shape[mode], forms));
    distribution.modes.back().over = lists[mode];
  }
  return distribution;
}

Request any_request(const Pick& pick, const Mesh& mesh, int most_modes, Index most_elements,
                    Forms forms) {
  Request request;
  request.mesh = mesh;
  const int order = pick(0, 9) == 9 ? 0 : pick(1, most_modes);
  request.shape = any_shape(pick, order, most_elements);
  if (pick(0, 2) == 2) {
    request.options.sum = any_permutation(pick, order);
    request.options.sum.resize(pick(0, std::min(order, 2)));
  }
  if (pick(0, 2) == 2)
    request.options.permute = any_permutation(pick, order - count_of(request.options.sum));
  request.source = any_distribution(pick, mesh, request.shape, forms);
  request.target = any_distribution(pick, mesh, request.target_shape(), forms);
  return request;
}

detail::Problem Request::problem() const {
  return detail::Problem::from_notation(mesh, mesh, {source, target}, shape, options, 8);
}

detail::Problem Request::nominal_problem() const {
  return detail::Problem::from_notation(mesh, mesh, {source, target}, std::nullopt, options, 8);
}

std::string Request::text() const {
  return fmt::format("'{}->{}' --mesh {} --shape '{}' --sum '{}' --permute '{}' --method {}",
                     to_string(source), to_string(target), to_string(mesh),
                     detail::to_string(shape), detail::to_string(options.sum),
                     detail::to_string(options.permute), detail::name_of(options.method));
}

}  // namespace redist::testing
