#include "contract/runner.hpp"

#include <fmt/format.h>

#include <cstring>

#include "contract/blas.hpp"
#include "contract/blocking.hpp"
#include "contract/local_kernels.hpp"

namespace redist::detail {
namespace {

/// Engines for blocks that are not whole tensors could otherwise pile up without end.
constexpr std::size_t kMostEngines = 1024;

/// Steps to the next block, the last index fastest; false after the last.
bool advance(std::vector<Interval>& block, const CompiledStep& step) {
  for (int index = count_of(block) - 1; index >= 0; --index) {
    const Index begin = block[index].end < step.extents[index] ? block[index].end : 0;
    block[index] = {begin, std::min(begin + step.lengths[index], step.extents[index])};
    if (begin != 0) return true;
  }
  return false;
}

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
    for (const StepMove& move : step.moves) engine_for(step, move.slot, first_block(step));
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
      transfer(engine_for(step, 0, {}), place_of(compiled.tensors[1].tensor),
               place_of(compiled.target().tensor), recorded.alpha, compiled.accumulates);
    } else {
      run_blocks(step, recorded);
    }
  }
  has_run_ = true;
}

Runner::Place Runner::place_of(int tensor) const {
  return {tiles_[tensor], strides_of(layouts_[tensor].local_shape(),
                                     statements_.tensors[tensor].memory_order.value())};
}

Runner::Place Runner::block_of(const Mention& mention, const CompiledStep& step,
                               const Block& block) const {
  Place place = place_of(mention.tensor);
  const Partition& partition = layouts_[mention.tensor].partition;
  const auto me = layouts_[mention.tensor].holder();
  if (!me) return place;
  Index offset = 0;
  for (int mode = 0; mode < partition.order(); ++mode) {
    const Interval indices = block[step.indices.find(mention.indices[mode])];
    const Index first = partition.map(mode).count_below(partition.rank(mode, *me), indices.begin);
    if (partition.map(mode).count_below(partition.rank(mode, *me), indices.end) == first)
      return place;
    offset += first * place.strides[mode];
  }
  place.data += offset * statements_.element.size;
  return place;
}

Engine& Runner::engine_for(const CompiledStep& step, int slot, const Block& block) {
  const StepMove& planned = *std::find_if(step.moves.begin(), step.moves.end(),
                                          [&](const StepMove& move) { return move.slot == slot; });
  const Options& options = planned.problem.options();
  const std::vector<Mention>& mentions = step.operation.tensors;
  if (step.working.empty())
    return engine_for(layouts_[mentions[1].tensor].partition,
                      layouts_[mentions[0].tensor].partition, options, "");
  const auto [tensor, buffer] = block_move(statements_, step, slot, block);
  std::string where;
  Options for_block = options;
  if (tensor.is_window() || buffer.is_window()) {
    // One exchange, which needs no memory, though its tiles may be larger than the first block's.
    for_block.memory_limit.reset();
    where = key_of(layouts_[mentions[slot].tensor].partition);
    for (const Interval& indices : picked(block, step.indices, mentions[slot].indices))
      where += fmt::format(" {}", indices.begin);
  }
  return slot == 0 ? engine_for(buffer, tensor, for_block, where)
                   : engine_for(tensor, buffer, for_block, where);
}

Engine& Runner::engine_for(const Partition& from, const Partition& to, const Options& options,
                           const std::string& where) {
  const std::string key =
      fmt::format("{}{} {} {}{}{} {}", key_of(from), key_of(to), where, to_string(options.sum),
                  to_string(options.permute), options.conjugate, options.memory_limit.value_or(-1));
  if (const auto known = engines_.find(key); known != engines_.end()) return *known->second;
  if (!where.empty() && engines_.size() >= kMostEngines + 3 * compiled_.steps.size())
    engines_.clear();
  auto engine = std::make_unique<Engine>(LayoutState{grid_, from}, LayoutState{grid_, to}, options,
                                         statements_.element, Tuning{}, plan_anew, pools_);
  return *engines_.emplace(key, std::move(engine)).first->second;
}

void Runner::transfer(Engine& engine, const Place& from, const Place& to,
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
  Block block = first_block(step);
  do {
    const Shape extents = me ? points.window(block).local_shape(*me) : Shape(block.size());
    std::vector<Shape> strides;
    LocalTiles tiles{};
    for (int slot = 0; slot < count_of(mentions); ++slot) {
      const Working& working = step.working[slot];
      const Place place =
          working.buffered ? Place{arena_->data() + working.offset,
                                   strides_of(picked(extents, step.indices, mentions[slot].indices),
                                              working.memory_order)}
                           : block_of(mentions[slot], step, block);
      tiles[slot] = place.data;
      strides.push_back(place.strides);
      const Block needed = picked(block, step.indices, mentions[slot].indices);
      if (slot == 0 || !working.buffered || loaded[slot] == needed) continue;
      transfer(engine_for(step, slot, block), block_of(mentions[slot], step, block), place, 1,
               false);
      loaded[slot] = needed;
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
    Place terms{tiles[0], strides[0]};
    terms.strides.resize(
        kept + step.summed.size(),
        std::max<Index>(volume(picked(extents, step.indices, mentions[0].indices)), 1));
    transfer(engine_for(step, 0, block), terms, block_of(mentions[0], step, block), 1,
             step.operation.accumulates);
  } while (advance(block, step));
}

void Runner::take_diagonal(const Operation& operation) const {
  const Mention& input = operation.tensors[1];
  const LayoutState& from = layouts_[input.tensor];
  const auto me = from.holder();
  if (!me) return;
  const Place source = place_of(input.tensor);
  const Place target = place_of(operation.target().tensor);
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
