#include "contract/run/runner.hpp"

#include <fmt/format.h>

#include <atomic>
#include <future>
#include <utility>

#include "algebra/named.hpp"
#include "contract/compile/blocking.hpp"
#include "storage/blas.hpp"
#include "storage/diagonal.hpp"

namespace redist::detail {
namespace {

/// Engines for blocks that are not whole tensors could otherwise pile up without end.
constexpr std::size_t kMostEngines = 1024;

std::string key_of(const Partition& partition) {
  return to_string(partition.shape()) + to_string(partition.distribution());
}

void transfer(Engine& engine, const StridedTile& from, const StridedTile& to, const Scalar& alpha,
              bool accumulates) {
  engine.run(
      {{from.data, from.strides}, {to.data, to.strides}, alpha.data(), nullptr, accumulates});
}

Shape in_bytes(Shape strides, Index element_size) {
  for (Index& stride : strides) stride *= element_size;
  return strides;
}

/// The operand whose refolding is all that a step does, which then needs no buffer; or -1.
int only_refolded(const CompiledStep& step, const Formula& formula) {
  const std::vector<Mention>& mentions = step.operation.tensors;
  if (mentions.size() != 2 || formula.mapping || formula.alpha ||
      !is_within(mentions[0].indices, mentions[1].indices) ||
      !is_within(mentions[1].indices, mentions[0].indices))
    return -1;
  if (mentions[kTensorC].refolding && !step.working[kTensorA].buffered) return kTensorC;
  const bool is_replaced = !step.working[kTensorC].buffered && !step.operation.accumulates;
  return mentions[kTensorA].refolding && is_replaced ? kTensorA : -1;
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

void Runner::run(const std::vector<Operation>& operations, const std::vector<StridedTile>& tiles) {
  tiles_ = tiles;
  tiles_.resize(layouts_.size());
  for (std::size_t tensor = 0; tensor < tiles_.size(); ++tensor) {
    if (statements_.tensors[tensor].role == Role::temporary)
      tiles_[tensor] = {arena_->data() + compiled_.offsets[tensor]};
  }
  const BlasThreads threads(statements_.options.threads > 0 ? statements_.options.threads
                                                            : grid_->own_cores());
  for (const CompiledStep& step : compiled_.steps) {
    const Operation& compiled = step.operation;
    const Operation& recorded = compiled.number >= 0 ? operations[compiled.number] : compiled;
    if (compiled.hoisted && has_run_) continue;
    if (compiled.kind == OperationKind::diagonal) {
      copy_diagonal(compiled);
    } else if (compiled.kind == OperationKind::move) {
      transfer(engine_for(step, 0, {}), tile_of(compiled.tensors[1].tensor),
               tile_of(compiled.target().tensor), recorded.formula.alpha, compiled.accumulates);
    } else {
      run_blocks(step, recorded);
    }
  }
  has_run_ = true;
}

StridedTile Runner::tile_of(int tensor) const {
  StridedTile tile = tiles_[tensor];
  if (tile.strides.empty())
    tile.strides = statements_.tensors[tensor].storage.strides(layouts_[tensor].local_shape());
  return tile;
}

StridedTile Runner::block_of(const Mention& mention, const CompiledStep& step,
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
  tile.data += offset * statements_.tensors[mention.tensor].algebra.size;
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
  const Algebra read = source_algebra(statements_, step.operation, operand);
  const Algebra written = target_algebra(statements_, step.operation, operand);
  key += fmt::format("{}, {} to {}", to_string(options), to_string(read), to_string(written));
  // The caller's algebras have no names to tell them apart.
  if (read->is_callers || written->is_callers)
    key += fmt::format(" in step {}", &step - compiled_.steps.data());
  if (const auto known = engines_.find(key); known != engines_.end()) return *known->second;
  if (engines_.size() >= kMostEngines + 3 * compiled_.steps.size()) engines_.clear();
  // A later block gets here only if it is shorter than the first, or lies otherwise in its period.
  const PlanSource plans = [&](const Problem& problem, const std::vector<Rule>& rules) {
    return block == step.block(0) ? planned.plan : plan_anew(problem, rules);
  };
  auto engine =
      std::make_unique<Engine>(LayoutState{grid_, from}, LayoutState{grid_, to}, options, read,
                               Tuning{.releases_neighbours = true}, plans, pools_, written);
  return *engines_.emplace(key, std::move(engine)).first->second;
}

void Runner::move_block(const CompiledStep& step, int operand, const Block& block,
                        StridedTile buffer, std::optional<Refolder>& refolder) {
  const Mention& mention = step.operation.tensors[operand];
  const bool adds = operand == kTensorC && step.operation.accumulates;
  if (!mention.refolding) {
    Engine& engine = engine_for(step, operand, block);
    if (operand != kTensorC)
      return transfer(engine, block_of(mention, step, block), buffer, {}, false);
    // This rank has one index of each mode that tells the terms apart.
    buffer.strides.resize(
        buffer.strides.size() + step.summed.size(),
        std::max<Index>(
            buffer_bytes(statements_, step, operand) / step.operation.formula.algebra.size, 1));
    return transfer(engine, buffer, block_of(mention, step, block), {}, adds);
  }
  const Working& working = step.working[operand];
  const TensorInfo& info = statements_.tensors[mention.tensor];
  if (!refolder)
    refolder.emplace(grid_->communicator(), *mention.refolding, working.memory_order,
                     info.storage.memory_order().value()[0], pools_.staging);
  const Block box = picked(block, step.indices, mention.indices);
  const Partition view =
      Partition(statements_.mesh, working.distribution, statements_.shape_of(mention)).window(box);
  MeshModes terms = 0;
  for (const char index : operand == kTensorC ? step.summed : "")
    terms |= set_of(step.dealt[step.indices.find(index)].over);
  const StridedTile tile = tile_of(mention.tensor);
  const Index size = info.algebra.size;
  refolder->run(
      {layouts_[mention.tensor].partition, grid_->seats(), tile.data, in_bytes(tile.strides, size)},
      {view, grid_->seats(), buffer.data, in_bytes(buffer.strides, size)}, box, adds, terms);
}

Runner::LocalBlock Runner::load_block(const CompiledStep& step, Index number, Buffers& buffers) {
  const std::vector<Mention>& mentions = step.operation.tensors;
  LocalBlock local{step.block(number), Shape(step.indices.size())};
  if (const auto me = grid_->process())
    local.extents = Partition(statements_.mesh, {step.dealt}, step.extents)
                        .window(local.block)
                        .local_shape(*me);
  for (int index = count_of(mentions[kTensorC].indices); index < count_of(local.block); ++index) {
    local.starts_sum &= local.block[index].begin == 0;
    local.ends_sum &= local.block[index].end == step.extents[index];
  }
  for (int operand = 0; operand < count_of(mentions); ++operand) {
    const Working& working = step.working[operand];
    const std::string& indices = mentions[operand].indices;
    const Block needed = picked(local.block, step.indices, indices);
    const bool is_new = std::exchange(buffers.held[operand], needed) != needed;
    if (is_new && working.is_doubled) buffers.sides[operand] ^= 1;
    const StridedTile tile =
        working.buffered
            ? StridedTile{arena_->data() + working.offset +
                              buffers.sides[operand] * buffer_bytes(statements_, step, operand),
                          strides_of(picked(local.extents, step.indices, indices),
                                     working.memory_order)}
            : block_of(mentions[operand], step, local.block);
    local.tiles[operand] = tile.data;
    local.strides.push_back(tile.strides);
    if (operand != kTensorC && working.buffered && is_new)
      move_block(step, operand, local.block, tile, buffers.refolders[operand]);
  }
  return local;
}

void Runner::store_block(const CompiledStep& step, const LocalBlock& local, Buffers& buffers) {
  if (!step.working[kTensorC].buffered || !local.ends_sum) return;
  move_block(step, kTensorC, local.block, {local.tiles[kTensorC], local.strides[kTensorC]},
             buffers.refolders[kTensorC]);
}

void Runner::run_blocks(const CompiledStep& step, const Operation& recorded) {
  const std::vector<Mention>& mentions = step.operation.tensors;
  const Index count = count_blocks(step.extents, step.lengths);
  Buffers buffers;
  const auto work = [&](const LocalBlock& local) {
    if (!grid_->process()) return;
    compute(recorded.formula, count_of(mentions) - 1,
            loops_of(statements_, step, local.extents, local.strides), local.tiles,
            !local.starts_sum || (step.operation.accumulates && !step.working[kTensorC].buffered));
  };

  if (const int refolded = only_refolded(step, recorded.formula); refolded >= 0) {
    const Mention& other = mentions[1 - refolded];
    for (Index number = 0; number < count; ++number) {
      const Block block = step.block(number);
      StridedTile tile = block_of(other, step, block);
      tile.strides = picked(tile.strides, other.indices, mentions[refolded].indices);
      move_block(step, refolded, block, tile, buffers.refolders[0]);
    }
  } else if (step.overlaps() && count > 0) {
    // MPI works only while it is called, and only this thread may call it. So another multiplies.
    const int threads = BlasThreads::allowed();
    std::optional<LocalBlock> last;
    std::optional<LocalBlock> next = load_block(step, 0, buffers);
    for (Index number = 1; next; ++number) {
      const LocalBlock local = *std::exchange(next, std::nullopt);
      std::atomic<bool> multiplies = true;
      std::future<void> product = std::async(std::launch::async | std::launch::deferred, [&] {
        const BlasThreads as_the_caller(threads);
        work(local);
        multiplies = false;
      });
      const Napping napping(multiplies);
      if (last) store_block(step, *last, buffers);
      if (number < count) next = load_block(step, number, buffers);
      product.get();
      last = local;
    }
    store_block(step, *last, buffers);
  } else {
    for (Index number = 0; number < count; ++number) {
      const LocalBlock local = load_block(step, number, buffers);
      recorded.may_fail() ? grid_->communicator().fail_together([&] { work(local); }) : work(local);
      store_block(step, local, buffers);
    }
  }
}

void Runner::copy_diagonal(const Operation& operation) const {
  const bool writes = joined(operation.target().indices) != operation.target().indices;
  const Mention& whole = operation.tensors[writes ? kTensorC : kTensorA];
  const int part = operation.tensors[writes ? kTensorA : kTensorC].tensor;
  const auto me = layouts_[whole.tensor].holder();
  if (!me) return;
  const Algebra& algebra = operation.formula.algebra;
  const StridedTile tensor = tile_of(whole.tensor);
  const StridedTile diagonal = tile_of(part);
  if (!writes)
    fill_with_zeros(algebra, volume(layouts_[part].local_shape()), {diagonal.data, algebra.size});
  const Copier copier(algebra);
  const Scaling adding{.adds = true};
  Diagonal(whole.indices, in_bytes(tensor.strides, algebra.size))
      .for_each_box(layouts_[whole.tensor].partition, *me, in_bytes(diagonal.strides, algebra.size),
                    [&](Box box, Index in_tensor, Index in_diagonal) {
                      if (!writes)
                        return copier.copy(box, tensor.data + in_tensor,
                                           diagonal.data + in_diagonal);
                      for (Axis& axis : box) std::swap(axis.from, axis.to);
                      copier.copy(box, diagonal.data + in_diagonal, tensor.data + in_tensor,
                                  {operation.accumulates ? &adding : nullptr});
                    });
}

}  // namespace redist::detail
