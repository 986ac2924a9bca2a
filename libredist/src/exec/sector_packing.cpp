#include "exec/sector_packing.hpp"

#include <fmt/format.h>

#include "algebra/named.hpp"
#include "exec/repacking.hpp"
#include "redist/error.hpp"
#include "sectors/step.hpp"

namespace redist::detail {
namespace {

/// For the parts of the source that a rank fetches at a time.
constexpr double kPackingRoom = 64 << 20;

std::shared_ptr<const SectorLayout> in_sectors(const LayoutState& layout) {
  if (layout.sectors) return layout.sectors;
  refuse_phases(layout.folds);
  return std::make_shared<SectorLayout>(layout.partition, layout.all_folds());
}

/// The target takes the source's value at each element that it stores.
SectorOperation sampling(const LayoutState& from, const LayoutState& to, const Algebra& algebra) {
  SectorOperation operation{.folds = to.all_folds(), .groups = {}, .operands = {}};
  operation.groups.assign(operation.folds.size(), kBatch);
  operation.element_size = algebra.size;
  // Most of a dense target is zero.
  operation.clears = !to.sectors;
  std::vector<std::string> letters;
  for (const Fold& fold : operation.folds) letters.push_back(fold.letters);
  for (const LayoutState* end : {&to, &from})
    operation.operands.push_back({in_sectors(*end), end->all_folds(), letters, algebra, algebra, "",
                                  end == &to || operation.clears});
  return operation;
}

}  // namespace

void repack_sectors(const LayoutState& from, const LayoutState& to, const Algebra& algebra,
                    const Call& call, bool packs) {
  require_running_mpi();
  const GridState& grid = *from.grid;
  const Communicator& everyone = grid.communicator();
  everyone.require_agreement("the redistribution", fmt::format("{} -> {}, {}", to_string(from),
                                                               to_string(to), to_string(algebra)));
  SectorOperation operation;
  SectorChoice choice;
  everyone.fail_together([&] {
    if (from.grid != to.grid)
      throw InputError("a tensor in sectors can be packed or unpacked only on its own grid");
    check_repacking(packs ? Repacking::Kind::pack : Repacking::Kind::unpack,
                    {from.all_folds(), to.all_folds(), algebra});
    if (!packs && to.sectors &&
        !(from.sectors && to_string(from.sectors->charges()) == to_string(to.sectors->charges())))
      throw InputError(
          "the target of unpack has sectors that the source lacks\nTo keep only its blocks, call "
          "pack.");
    checked_ends(from, to, algebra.size, algebra.size, call);
    operation = sampling(from, to, algebra);
    const Options prices;
    choice =
        choose(operation, {prices, grid.mesh().processes(), grid.nodes().count()}, {kPackingRoom});
  });
  const SectorTile target = operation.operands[kTensorC].layout->tile_of(grid.process());
  const SectorTile source = operation.operands[kTensorA].layout->tile_of(grid.process());
  const auto placed = [](const SectorTile& sizes, const TileView& view) {
    return StepMemory{
        {&sizes, Strip(view.data, 0).first, Shape(view.strides, view.strides + view.stride_count)}};
  };
  SectorStep(grid, operation, choice, {})
      .run({placed(target, call.target), placed(source, call.source)}, {});
}

}  // namespace redist::detail
