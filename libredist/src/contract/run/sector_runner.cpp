#include "contract/run/sector_runner.hpp"

#include <algorithm>
#include <map>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "storage/blas.hpp"

namespace redist::detail {
namespace {

/// Between the tensors' types and the formula's, if they differ or it conjugates.
decltype(PanelWork::convert) conversion_for(const Statements& statements,
                                            const Operation& operation) {
  bool converts = operation.conjugates;
  for (int operand = 0; operand < count_of(operation.tensors); ++operand)
    converts |= statements.tensor_of(operation, operand).algebra.element() !=
                operation.formula.type_of(operand);
  if (!converts) return {};
  return [&](int operand, std::byte* panel, Index count) {
    const Algebra& own = statements.tensor_of(operation, operand).algebra;
    if (operand == kTensorC)
      return convert_in_place(panel, count, operation.formula.algebra.element(), own);
    const Algebra wanted = target_algebra(statements, operation, operand);
    convert_in_place(panel, count, own.element(), wanted);
    const Scaling conjugating{.conjugate = true};
    if (operation.conjugates)
      Copier(wanted).write_row({count, wanted.size, wanted.size}, panel, panel, &conjugating);
  };
}

PanelWork work_for(const Statements& statements, const Operation& operation) {
  const Formula& formula = operation.formula;
  const int inputs = count_of(operation.tensors) - 1;
  PanelWork work{.convert = conversion_for(statements, operation),
                 .may_fail = operation.may_fail()};
  if (inputs == 1 && !formula.mapping && !formula.alpha &&
      is_within(operation.indices(), operation.target().indices))
    return work;
  work.compute = [&formula, inputs, prices = statements.local_prices(operation)](
                     const PanelSet& panels, bool adds) {
    std::vector<LocalAxis> axes;
    axes.reserve(kGroups);
    for (int group = 0; group < kGroups; ++group) {
      const auto& [c, a, b] = panels.strides;
      axes.push_back({panels.lengths[group], {c[group], a[group], b[group]}, group});
    }
    compute(formula, inputs, arrange_loops(std::move(axes), prices), panels.data, adds);
  };
  return work;
}

}  // namespace

SectorRunner::SectorRunner(std::shared_ptr<GridState> grid, SectorProgram program,
                           std::shared_ptr<Pool> arena, const SectorPools& pools)
    : grid_(std::move(grid)), program_(std::move(program)), arena_(std::move(arena)) {
  grid_->reserve(*arena_, program_.arena_bytes);
  for (const auto& layout : program_.layouts) sizes_.push_back(layout->tile_of(grid_->process()));
  std::map<std::pair<int, bool>, std::shared_ptr<const SectorExchange>> known;
  for (const SectorProgram::WholeCopy& copy : program_.whole_copies) {
    const SectorLayout& layout = *copy.operand.layout;
    auto& exchange = known[{copy.tensor, copy.collects}];
    if (!exchange)
      exchange = std::make_shared<SectorExchange>(
          *grid_, layout, grid_->process() ? tuples_of(layout) : std::nullopt,
          SectorExchange::Replica::nearest, copy.operand.algebra, pools.staging);
    exchanges_.push_back(exchange);
  }
  for (const SectorProgram::Step& step : program_.steps)
    steps_.emplace_back(*grid_, step.operation, step.choice, pools);
}

PlacedTile SectorRunner::whole_copy(int copy) const {
  return {&exchanges_[copy]->copy_sizes(), arena_->data() + program_.whole_copies[copy].offset};
}

void SectorRunner::run(const std::vector<Operation>& operations,
                       const std::vector<StridedTile>& tiles) {
  const Statements& statements = program_.statements;
  std::vector<PlacedTile> placed;
  for (std::size_t tensor = 0; tensor < sizes_.size(); ++tensor) {
    placed.push_back(statements.tensors[tensor].role == Role::temporary
                         ? PlacedTile{&sizes_[tensor], arena_->data() + program_.offsets[tensor]}
                         : PlacedTile{&sizes_[tensor], tiles[tensor].data, tiles[tensor].strides});
  }
  const BlasThreads threads(statements.options.threads > 0 ? statements.options.threads
                                                           : grid_->own_cores());
  for (int number = 0; number < count_of(steps_); ++number)
    run_step(number, operations[number], placed);
}

void SectorRunner::run_step(int number, const Operation& recorded,
                            const std::vector<PlacedTile>& tiles) {
  const SectorProgram::Step& step = program_.steps[number];
  std::vector<StepMemory> memory;
  for (int operand = 0; operand < count_of(recorded.tensors); ++operand) {
    const PlacedTile& tile = tiles[recorded.tensors[operand].tensor];
    const int copy = step.whole_copies[operand];
    const Interval room = step.rooms[operand];
    memory.push_back(
        {tile, copy < 0 ? PlacedTile{nullptr, arena_->data() + room.begin} : whole_copy(copy),
         room.size()});
    if (copy < 0 || (operand == kTensorB && copy == step.whole_copies[kTensorA])) continue;
    const SectorProgram::WholeCopy& whole = program_.whole_copies[copy];
    if (whole.life.begin != number) continue;
    whole.collects ? clear_tile(*whole.operand.layout, whole_copy(copy), whole.operand.algebra)
                   : exchanges_[copy]->fetch(tile, whole_copy(copy));
  }
  steps_[number].run(memory, work_for(program_.statements, recorded));
  const int sums = step.whole_copies[kTensorC];
  if (sums >= 0 && program_.whole_copies[sums].life.end == number + 1)
    exchanges_[sums]->add_back(whole_copy(sums), memory[kTensorC].tile);
}

}  // namespace redist::detail
