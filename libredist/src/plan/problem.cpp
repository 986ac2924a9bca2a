#include "plan/problem.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "layout/factoring.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

TensorModes checked_set(const std::vector<int>& modes, int order, std::string_view option) {
  TensorModes set = 0;
  for (const int mode : modes) {
    if (mode < 0 || mode >= order) {
      throw InputError(fmt::format("'{}' names mode {}, but there are {} modes, counted from 0",
                                   option, mode, order));
    }
    if (contains(set, mode))
      throw InputError(fmt::format("'{}' names mode {} twice", option, mode));
    set |= tensor_mode(mode);
  }
  return set;
}

/// For each source mode, its number in the result, or -1 if it is summed.
std::vector<int> destinations(const std::vector<int>& origins, int source_order,
                              const Distribution& target) {
  if (count_of(origins) != target.order()) {
    const bool sums = count_of(origins) != source_order;
    throw InputError(fmt::format(
        "the source has {} modes{}, but the target {} has {}{}", origins.size(),
        sums ? " after the sum" : "", to_string(target), target.order(),
        target.order() < count_of(origins) ? "\nTo add modes up, name them in 'sum'." : ""));
  }
  std::vector<int> result(source_order, -1);
  for (int mode = 0; mode < count_of(origins); ++mode) result[origins[mode]] = mode;
  return result;
}

/// An extent that both ways of dealing a mode divide evenly, unless lengths fix one.
Index nominal_extent(const ModeDistribution& source, const Mesh& source_mesh,
                     const ModeDistribution& target, const Mesh& target_mesh) {
  Index extent = 1;
  Index block_factor = 1;
  for (const auto& [mode, mesh] : {std::pair{&source, &source_mesh}, {&target, &target_mesh}}) {
    if (mode->dealing == Dealing::lengths) {
      return std::min(kMaxExtent, std::accumulate(mode->lengths.begin(), mode->lengths.end(),
                                                  Index{0}, saturating_sum));
    }
    if (mesh->size(mode->over) == 1) continue;
    if (mode->dealing == Dealing::block) {
      // Any other mesh modes can then subdivide the blocks.
      block_factor = std::lcm(block_factor, Index{mesh->processes()});
    } else {
      extent = saturating_product(extent, saturating_product(mode->block, mesh->size(mode->over)));
    }
  }
  extent = saturating_product(extent, block_factor);
  if (extent > kMaxExtent) throw InputError("block sizes this large need a shape to plan with");
  return extent;
}

}  // namespace

void check_prices(const Options& options) {
  for (const double price :
       {options.seconds_per_message, options.seconds_per_byte, options.seconds_per_copied_byte,
        options.seconds_per_network_message, options.seconds_per_network_byte,
        options.seconds_per_flop, options.seconds_per_disk_byte, options.seconds_per_disk_access}) {
    if (!(price >= 0 && price <= 1e9)) {
      throw InputError(
          fmt::format("a price of {} seconds is outside the range 0 to 1e9 seconds", price));
    }
  }
  if (options.memory_limit.value_or(0) < 0) throw InputError("the memory limit is negative");
}

int seat_of(const std::vector<int>& seats, const Mesh& mesh, int rank) {
  const int seat = seats.empty() ? rank : seats[rank];
  return seat < mesh.processes() ? seat : -1;
}

std::optional<Coordinates> holder_at(const Partition& partition, int seat) {
  if (seat < 0) return std::nullopt;
  const Coordinates process = partition.mesh().coordinates(seat);
  if (!partition.holds_tile(process)) return std::nullopt;
  return process;
}

std::optional<Coordinates> tile_holder(const Partition& partition, const std::vector<int>& seats,
                                       int rank) {
  return holder_at(partition, seat_of(seats, partition.mesh(), rank));
}

std::vector<int> result_origins(int source_order, const Options& options) {
  const TensorModes summed = checked_set(options.sum, source_order, "sum");
  std::vector<int> kept;
  for (int mode = 0; mode < source_order; ++mode) {
    if (!contains(summed, mode)) kept.push_back(mode);
  }
  if (options.permute.empty()) return kept;
  if (options.permute.size() != kept.size()) {
    throw InputError(fmt::format("'permute' lists {} modes, but the tensor has {}{}",
                                 options.permute.size(), kept.size(),
                                 summed != 0 ? " after the sum" : ""));
  }
  checked_set(options.permute, count_of(kept), "permute");
  std::vector<int> origins;
  for (const int mode : options.permute) origins.push_back(kept[mode]);
  return origins;
}

Shape result_shape(const Shape& source, const Options& options) {
  Shape shape;
  for (const int mode : result_origins(count_of(source), options)) shape.push_back(source[mode]);
  return shape;
}

Problem::Problem(Partition source, const Partition& target, Options options, Index element_size,
                 Seating seating)
    : options_(std::move(options)),
      origins_(result_origins(source.order(), options_)),
      source_(std::move(source)),
      target_(target.rearranged(destinations(origins_, source_.order(), target.distribution()))),
      result_(target.distribution()),
      summed_(checked_set(options_.sum, source_.order(), "sum")),
      element_size_(element_size),
      seating_(std::move(seating)),
      units_(source_.order(), 1.0) {
  check_prices(options_);
  const Shape expected = result_shape(source_.shape(), options_);
  if (target.shape() != expected) {
    throw InputError(fmt::format("the target has shape {}, but the source gives shape {}",
                                 to_string(target.shape()), to_string(expected)));
  }
}

Problem Problem::from_notation(const Mesh& source_mesh, const Mesh& target_mesh,
                               const Endpoints& endpoints, const std::optional<Shape>& shape,
                               const Options& options, Index element_size, const Seating& seating) {
  const auto& [source, target] = endpoints;
  const std::vector<int> result_modes =
      destinations(result_origins(source.order(), options), source.order(), target);
  Shape extents = shape.value_or(Shape{});
  if (shape) {
    check_shape(extents, element_size);
  } else {
    if (options.memory_limit) throw InputError("a memory limit needs a shape to be measured by");
    for (int mode = 0; mode < source.order(); ++mode) {
      const int there = result_modes[mode];
      extents.push_back(nominal_extent(source.modes[mode], source_mesh,
                                       there < 0 ? ModeDistribution{} : target.modes[there],
                                       target_mesh));
    }
  }
  Partition from(source_mesh, source, extents);
  Problem problem(std::move(from), Partition(target_mesh, target, result_shape(extents, options)),
                  options, element_size, seating);
  problem.nominal_ = !shape;
  for (int mode = 0; problem.nominal_ && mode < source.order(); ++mode) {
    problem.units_[mode] =
        static_cast<double>(std::max<Index>(problem.source_.map(mode).largest_count(), 1));
  }
  return problem;
}

Problem Problem::on_factors(const Mesh& factored) const {
  Problem result = *this;
  for (Partition* side : {&result.source_, &result.target_})
    *side = {factored, detail::on_factors(side->distribution(), mesh(), factored), side->shape()};
  result.result_ = detail::on_factors(result_, mesh(), factored);
  return result;
}

int Problem::ranks() const {
  return std::max({source_.mesh().processes(), target_.mesh().processes(),
                   count_of(seating_.source), count_of(seating_.target)});
}

bool Problem::shares_mesh() const {
  return source_.mesh() == target_.mesh() && seating_.source == seating_.target;
}

double Problem::measure(int mode, Index count) const {
  return static_cast<double>(count) / units_[mode];
}

double Problem::largest_tile(const Partition& partition) const {
  double size = 1;
  for (int mode = 0; mode < order(); ++mode) {
    size *= measure(mode, partition.map(mode).largest_count());
  }
  return size;
}

}  // namespace redist::detail
