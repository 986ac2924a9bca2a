#include "contract/run/runner.hpp"

#include <fmt/format.h>

#include <cstring>

#include "contract/compile/blocking.hpp"
#include "storage/blas.hpp"
#include "storage/local_kernels.hpp"

namespace redist::detail {
namespace {

/// Engines for blocks that are not whole tensors could otherwise pile up without end.
constexpr std::size_t kMostEngines = 1024;

std::string key_of(const Partition& partition) {
  return to_string(partition.shape()) + to_string(partition.distribution());
}

}  // namespace

Runner::Runner(std::shared_ptr<GridState> grid, Compiled compiled, std::shared_ptr<Pool> arena,
               Pools pools)
    : grid_(std::move(grid)),
      compiled_(std::move(compiled)),
      statements_(compiled_.statements),
      arena_(std::move(arena)),
      pools_(std::move(pools)) {
  for (int tensor = 0; tensor < count_of(statements_.tensors); ++tensor)
    layouts_.push_back({grid_, partition_of(statements_, tensor)});
  grid_->reserve(*arena_, compiled_.arena_bytes);
  // What can fail, fails before a tensor changes.
  for (const CompiledStep& step : compiled_.steps) {
    for (const StepMove& move : step.moves) engine_for(step, move.operand, step.block(0));
  }
}

void Runner::run(const std::vector<Operation>& operations, const std::vector<std::byte*>& tiles) {
  tiles_ = tiles;
  tiles_.resize(layouts_.size());
  for (std::size_t tensor = 0; tensor < tiles_.size(); ++tensor) {
    if (statements_.tensors[tensor].role == Role::temporary)
      tiles_[tensor] = arena_->data() + compiled_.offsets[tensor];
  }
  const BlasThreads threads(statements_.options.threads > 0 ? statements_.options.threads
                                                            : grid_->own_cores());
  for (const CompiledStep& step : compiled_.steps) {
    const Operation& compiled = step.operation;
    const Operation& recorded = compiled.number >= 0 ? operations[compiled.number] : compiled;
    if (compiled.hoisted && has_run_) continue;
    if (compiled.kind == OperationKind::diagonal) {
      take_diagonal(compiled);
    } else if (compiled.kind == OperationKind::move) {
      transfer(engine_for(step, 0, {}), tile_of(compiled.tensors[1].tensor),
               tile_of(compiled.target().tensor), recorded.alpha, compiled.accumulates);
    } else {
      run_blocks(step, recorded);
    }
  }
  has_run_ = true;
}

Runner::StridedTile Runner::tile_of(int tensor) const {
  return {tiles_[tensor], strides_of(layouts_[tensor].local_shape(),
                                     statements_.tensors[tensor].memory_order.value())};
}

Runner::StridedTile Runner::block_of(const Mention& mention, const CompiledStep& step,
                                     const Block& block) const {
  StridedTile tile = tile_of(mention.tensor);
  const Partition& partition = layouts_[mention.tensor].partition;
  const auto me = layouts_[mention.tensor].holder();
  if (!me) return tile;
  Index offset = 0;
  for (int mode = 0; mode < partition.order(); ++mode) {
    const Interval indices = block[step.indices.find(mention.indices[mode])];
    const Index first = partition.map(mode).count_below(partition.rank(mode, *me), indices.begin);
    if (partition.map(mode).count_below(partition.rank(mode, *me), indices.end) == first)
      return tile;
    offset += first * tile.strides[mode];
  }
  tile.data += offset * statements_.element.size;
  return tile;
}

Engine& Runner::engine_for(const CompiledStep& step, int operand, const Block& block) {
  const StepMove& planned =
      *std::find_if(step.moves.begin(), step.moves.end(),
                    [&](const StepMove& move) { return move.operand == operand; });
  const std::vector<Mention>& mentions = step.operation.tensors;
  auto [from, to] = step.working.empty() ? BlockMove{layouts_[mentions[0].tensor].partition,
                                                     layouts_[mentions[1].tensor].partition}
                                         : block_move(statements_, step, operand, block);
  if (operand == kTensorC) std::swap(from, to);
  Options options = planned.problem.options();
  std::string key = key_of(from) + key_of(to);
  if (from.is_window() || to.is_window()) {
    key += operand == kTensorC ? " into " : " out of ";
    // One exchange, which needs no memory, though its tiles may be larger than the first block's.
    options.memory_limit.reset();
    key += key_of(layouts_[mentions[operand].tensor].partition);
    for (const Interval& indices : picked(block, step.indices, mentions[operand].indices))
      key += fmt::format(" {}", indices.begin);
  }
  key += to_string(options);
  if (const auto known = engines_.find(key); known != engines_.end()) return *known->second;
  if (engines_.size() >= kMostEngines + 3 * compiled_.steps.size()) engines_.clear();
  // A later block gets here only if it is shorter than the first, or lies otherwise in its period.
  const PlanSource plans = [&](const Problem& problem, const std::vector<Rule>& rules) {
    return block == step.block(0) ? planned.plan : plan_anew(problem, rules);
  };
  auto engine = std::make_unique<Engine>(LayoutState{grid_, from}, LayoutState{grid_, to}, options,
                                         statements_.element, Tuning{}, plans, pools_);
  return *engines_.emplace(key, std::move(engine)).first->second;
}

void Runner::transfer(Engine& engine, const StridedTile& from, const StridedTile& to,
                      std::complex<double> alpha, bool accumulates) const {
  const Scalar times_source(alpha, statements_.element);
  const Scalar times_target(accumulates ? 1 : 0, statements_.element);
  const bool plain = alpha == 1.0 && !accumulates;
  engine.run({{from.data, from.strides},
              {to.data, to.strides},
              plain ? nullptr : times_source.bytes.data(),
              plain ? nullptr : times_target.bytes.data()});
}

void Runner::run_blocks(const CompiledStep& step, const Operation& recorded) {
  const std::vector<Mention>& mentions = step.operation.tensors;
  const Partition points(statements_.mesh, {step.dealt}, step.extents);
  const auto me = grid_->process();
  const int kept = count_of(mentions[0].indices);
  std::vector<std::optional<Block>> loaded(mentions.size());
  for (Index number = 0; number < count_blocks(step.extents, step.lengths); ++number) {
    const Block block = step.block(number);
    const Shape extents = me ? points.window(block).local_shape(*me) : Shape(block.size());
    std::vector<Shape> strides;
    LocalTiles tiles{};
    for (int operand = 0; operand < count_of(mentions); ++operand) {
      const Working& working = step.working[operand];
      const StridedTile tile =
          working.buffered
              ? StridedTile{arena_->data() + working.offset,
                            strides_of(picked(extents, step.indices, mentions[operand].indices),
                                       working.memory_order)}
              : block_of(mentions[operand], step, block);
      tiles[operand] = tile.data;
      strides.push_back(tile.strides);
      const Block needed = picked(block, step.indices, mentions[operand].indices);
      if (operand == 0 || !working.buffered || loaded[operand] == needed) continue;
      transfer(engine_for(step, operand, block), block_of(mentions[operand], step, block), tile, 1,
               false);
      loaded[operand] = needed;
    }
    bool first_terms = true;
    bool last_terms = true;
    for (int index = kept; index < count_of(block); ++index) {
      first_terms &= block[index].begin == 0;
      last_terms &= block[index].end == step.extents[index];
    }
    const bool buffered = step.working[0].buffered;
    const auto work = [&] {
      if (me)
        compute(recorded, loops_of(statements_, step, extents, strides), tiles, statements_.element,
                recorded.alpha, !first_terms || (step.operation.accumulates && !buffered));
    };
    // Only a caller's function can throw.
    recorded.kernel ? grid_->communicator().fail_together(work) : work();
    if (!buffered || !last_terms) continue;
    StridedTile terms{tiles[0], strides[0]};
    terms.strides.resize(
        kept + step.summed.size(),
        std::max<Index>(volume(picked(extents, step.indices, mentions[0].indices)), 1));
    transfer(engine_for(step, 0, block), terms, block_of(mentions[0], step, block), 1,
             step.operation.accumulates);
  }
}

void Runner::take_diagonal(const Operation& operation) const {
  const Mention& input = operation.tensors[1];
  const LayoutState& from = layouts_[input.tensor];
  const auto me = from.holder();
  if (!me) return;
  const StridedTile source = tile_of(input.tensor);
  const StridedTile target = tile_of(operation.target().tensor);
  const Index size = statements_.element.size;
  // For each letter and local index, the offset in the source; negative if some mode lacks it.
  std::vector<Shape> offsets;
  for (const char letter : joined(input.indices)) {
    const int first = static_cast<int>(input.indices.find(letter));
    const int rank = from.partition.rank(first, *me);
    Shape& table = offsets.emplace_back(from.partition.map(first).count(rank));
    for (Index local = 0; local < static_cast<Index>(table.size()); ++local) {
      const Index global = from.partition.map(first).global_index(rank, local);
      for (int mode = first; mode < from.partition.order() && table[local] >= 0; ++mode) {
        if (input.indices[mode] != letter) continue;
        const ModeMap& map = from.partition.map(mode);
        const int its_rank = from.partition.rank(mode, *me);
        table[local] = map.owner(global) == its_rank
                           ? table[local] + map.count_below(its_rank, global) * source.strides[mode]
                           : -1;
      }
    }
  }
  const std::function<void(int, Index, Index)> copy = [&](int mode, Index source_offset,
                                                          Index target_offset) {
    if (mode < 0)
      return void(std::memcpy(target.data + target_offset * size,
                              source.data + source_offset * size, size));
    for (Index local = 0; local < static_cast<Index>(offsets[mode].size()); ++local) {
      if (offsets[mode][local] >= 0)
        copy(mode - 1, source_offset + offsets[mode][local],
             target_offset + local * target.strides[mode]);
    }
  };
  std::fill_n(target.data, volume(layouts_[operation.target().tensor].local_shape()) * size,
              std::byte{0});
  copy(count_of(offsets) - 1, 0, 0);
}

}  // namespace redist::detail
