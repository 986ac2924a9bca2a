#include "plan/spelled_request.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "plan/problem.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

int order_without_shape(const SpelledEnds& ends, const Options& options) {
  const auto& [source, target] = ends;
  if (source.dialect == Dialect::own) return source.least_order();
  if (target.dialect == Dialect::own) return target.least_order() + count_of(options.sum);
  for (const Spelling* end : {&source, &target}) {
    if (std::ranges::any_of(end->shards, [](auto& shard) { return shard.tensor_mode < 0; }))
      throw InputError("a shard counts from the last mode, so the request needs a shape");
  }
  int order =
      std::max(source.least_order(),
               std::max(target.least_order(), count_of(options.permute)) + count_of(options.sum));
  for (const int mode : options.sum) order = std::max(order, mode + 1);
  return std::min(order, kMaxTensorOrder);
}

}  // namespace

void add_term_modes(Distribution& distribution, const ModeList& partial) {
  for (const int mode : partial) distribution.modes.push_back({.over = {mode}});
  if (distribution.order() > kMaxTensorOrder) {
    throw InputError(
        fmt::format("a tensor can have at most {} modes and partial mesh modes", kMaxTensorOrder));
  }
}

void add_term_modes(Shape& shape, const Mesh& mesh, const ModeList& partial) {
  for (const int mode : partial) shape.push_back(mesh.size(mode));
}

ModeList reduced_modes(const SpelledEnds& ends) {
  return list_of(set_of(ends.source.partial) & ~set_of(ends.target.partial));
}

Options with_terms_summed(Options options, int order, const SpelledEnds& ends,
                          const Mesh& source_mesh, const Mesh& target_mesh) {
  const auto& [source, target] = ends;
  for (const int mode : target.partial) {
    if (contains(set_of(source.partial), mode) && source.reduction == target.reduction &&
        source_mesh.size(mode) == target_mesh.size(mode))
      continue;
    throw InputError(fmt::format(
        "the target is partial on mesh mode {}, but the source has no such terms there\nA move "
        "can reduce terms, or keep them with their number and their reduction.",
        target_mesh.name_of(mode)));
  }
  if (!options.sum.empty() && source.reduction != "sum") {
    throw InputError(fmt::format("a tensor with Partial('{}') cannot be summed in the same move",
                                 source.reduction));
  }
  for (const int mode : options.sum) {
    if (mode >= order && !source.partial.empty()) {
      throw InputError(
          fmt::format("'sum' names mode {}, but there are {} modes, counted from 0", mode, order));
    }
  }
  const auto extend = [](auto& list, auto value) {
    if (!list.empty()) list.push_back(value);
  };
  for (const int mode : source.partial) {
    extend(options.source_offsets, 0);
    extend(options.extents, source_mesh.size(mode));
    if (contains(set_of(target.partial), mode)) {
      extend(options.permute, count_of(options.permute));
      extend(options.target_offsets, 0);
    } else {
      options.sum.push_back(order);
    }
    ++order;
  }
  return options;
}

MeantRequest meaning_of(const SpelledEnds& ends, const Mesh& source_mesh, const Mesh& target_mesh,
                        const std::optional<Shape>& shape, const Options& options) {
  const auto& [source, target] = ends;
  const int order = shape ? count_of(*shape) : order_without_shape(ends, options);
  MeantRequest meant{{source.meaning(source_mesh, order, shape), target.distribution},
                     shape,
                     with_terms_summed(options, order, ends, source_mesh, target_mesh)};
  if (target.dialect != Dialect::own) {
    meant.endpoints.target =
        target.meaning(target_mesh, count_of(result_origins(order, options)),
                       shape ? std::optional(result_shape(*shape, options)) : std::nullopt);
  }
  add_term_modes(meant.endpoints.source, source.partial);
  add_term_modes(meant.endpoints.target, target.partial);
  if (meant.shape) add_term_modes(*meant.shape, source_mesh, source.partial);
  return meant;
}

}  // namespace redist::detail
