#include "exec/repacking.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "algebra/named.hpp"
#include "copy/aliasing.hpp"
#include "exec/tile_view.hpp"
#include "plan/report.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

Shape strides_in(const TileView& tile, const Shape& extents, Index bytes, std::string_view side) {
  const PerMode<Index> strides = checked_strides(tile, extents, volume(extents) == 0, bytes, side);
  return {strides.begin(), strides.begin() + count_of(extents)};
}

/// Each group of `fine` lies within one of `coarse`, with its sign.
bool refines(const Folds& fine, const Folds& coarse) {
  return std::all_of(fine.begin(), fine.end(), [&](const Fold& part) {
    const Fold& whole = *fold_with(coarse, part.letters[0]);
    return part.size() == 1 || (whole.has(part.letters.back()) && whole.sign == part.sign);
  });
}

}  // namespace

void check_repacking(Repacking::Kind kind, const Refolding& refolding) {
  const Folds& from = refolding.tensor;
  const Folds& to = refolding.view;
  if (full_shape(from) != full_shape(to)) {
    throw InputError(fmt::format("the source has shape {}, but the target {}",
                                 to_string(full_shape(from)), to_string(full_shape(to))));
  }
  const bool packs = kind == Repacking::Kind::pack;
  if (packs ? !refines(from, to) : !refines(to, from)) {
    throw InputError(fmt::format(
        "{} cannot be {} to {}\nEach group of the {} must lie within one of the {}, with its sign.",
        to_string(from), packs ? "packed" : "unpacked", to_string(to), packs ? "source" : "target",
        packs ? "target" : "source"));
  }
  if (kind == Repacking::Kind::unpack && has_hollow_groups(from)) require_signs(refolding.algebra);
}

std::array<Shape, 2> checked_ends(const LayoutState& from, const LayoutState& to, Index source_size,
                                  Index target_size, const Call& call) {
  const Shape source_extents = from.local_shape();
  const Shape target_extents = to.local_shape();
  const Shape source = strides_in(call.source, source_extents, source_size, "source");
  const Shape target = strides_in(call.target, target_extents, target_size, "target");
  const Footprint read{Strip(call.source.data, 0).first, source_extents, source, source_size};
  const Footprint written{Strip(call.target.data, 0).first, target_extents, target, target_size};
  if (volume(target_extents) > 0 &&
      (may_overlap_itself(written) || (volume(source_extents) > 0 && may_overlap(read, written))))
    throw InputError("the target's elements overlap the source or each other in memory");
  return {source, target};
}

Repacking::Repacking(Kind kind, const LayoutState& from, const LayoutState& to,
                     const Options& options, const Algebra& algebra, const Algebra& written)
    : from_(from),
      to_(to),
      options_(options),
      refolding_{from.all_folds(), to.all_folds(), algebra},
      written_(written.element()),
      spelling_(fmt::format("{} -> {}, {} to {}, {}", to_string(from), to_string(to),
                            to_string(algebra), to_string(written), to_string(options))) {
  require_running_mpi();
  const Communicator& everyone = from.grid->communicator();
  everyone.fail_together([&] {
    check_whole_move(options);
    check_repacking(kind, refolding_);
    if (has_hollow_groups(from.folds)) require_kept_signs(algebra.element(), written_);
    check_memory(!options.conjugate && written_ == algebra.element());
  });
  everyone.require_agreement("the redistribution", spelling_);
  everyone.fail_together([&] { target_seats_ = target_seats(*from.grid, *to.grid); });
  if (kind != Kind::change_of_phase) return;
  finish_ = std::make_unique<Engine>(
      to, to, Options{.conjugate = options.conjugate, .threads = options.threads}, algebra,
      Tuning{}, plan_anew, Pools{}, written);
}

void Repacking::check_memory(bool is_plain) const {
  const Index size = refolding_.algebra.size;
  const Index needed = saturating_sum(
      saturating_product(from_.partition.largest_tile(), size),
      saturating_product(to_.partition.largest_tile(), written_.size + (is_plain ? 0 : size)));
  if (needed <= options_.memory_limit.value_or(kUnbounded)) return;
  throw InputError(fmt::format("the two tiles{} need {} bytes, but the memory limit allows {}",
                               is_plain ? "" : ", and a third to scale or convert in,", needed,
                               options_.memory_limit.value_or(0)));
}

void Repacking::run(const Call& call) {
  require_running_mpi();
  const Communicator& everyone = from_.grid->communicator();
  const Index size = refolding_.algebra.size;
  const bool is_plain = call.alpha == nullptr && call.beta == nullptr && !options_.conjugate &&
                        written_ == refolding_.algebra.element();
  const Shape target_extents = to_.local_shape();
  RefoldedTile source{from_.partition, from_.grid->seats(), Strip(call.source.data, 0).first, {}};
  RefoldedTile target{to_.partition, target_seats_, Strip(call.target.data, 0).first, {}};
  everyone.require_agreement("the redistribution", spelling_ + (is_plain ? "" : ", scaled"));
  everyone.fail_together([&] {
    check_memory(is_plain);
    const std::array<Shape, 2> strides = checked_ends(from_, to_, size, written_.size, call);
    source.strides = strides[0];
    target.strides = strides[1];
  });
  if (!is_plain) {
    from_.grid->reserve(unscaled_, volume(target_extents) * size);
    target.data = unscaled_.data();
    target.strides = strides_in(target.data, target_extents, size, "target");
  }
  std::vector<int> order(refolding_.view.size());
  std::iota(order.begin(), order.end(), 0);
  std::vector<Interval> whole;
  for (const Index length : refolding_.view_shape()) whole.push_back({0, length});
  Refolder(everyone, refolding_, order, 0, staging_).run(source, target, whole);
  if (!is_plain) finish_->run({target.data, call.target, call.alpha, call.beta});
}

PlanSummary Repacking::plan() const {
  const Mesh& mesh = from_.partition.mesh();
  const int ranks = from_.grid->communicator().size();
  const auto tile = static_cast<double>(to_.partition.largest_tile());
  const PlanSummary::Step step{
      "change of phase",
      std::string(name_of(Collective::exchange)),
      false,
      list_of(mesh.proper_modes()),
      ranks,
      to_string(written_distribution(from_.folds, from_.partition.distribution())),
      to_string(written_distribution(to_.folds, to_.partition.distribution())),
      ranks - 1,
      tile};
  const CostModel costs(options_, ranks, from_.grid->nodes().count());
  return {Method::direct,
          {step},
          costs.exchange(ranks - 1, tile * static_cast<double>(refolding_.algebra.size)),
          false,
          {"the volume is an upper bound"},
          mesh.sizes()};
}

std::string Repacking::describe() const {
  const PlanSummary::Step step = plan().steps[0];
  return fmt::format(
      "{} -> {}, packed as {}\n{}\n", step.from, step.to, to_string(from_.folds),
      describe_change_of_phase(step.volume * static_cast<double>(refolding_.algebra.size)));
}

}  // namespace redist::detail
