#include "contract/run/sparse_runner.hpp"

#include <algorithm>

#include "contract/run/sparse_step_runner.hpp"

namespace redist::detail {

SparseRunner::SparseRunner(std::shared_ptr<GridState> grid, SparseProgram program,
                           std::shared_ptr<Pool> arena, Pools pools)
    : grid_(std::move(grid)),
      program_(std::move(program)),
      arena_(std::move(arena)),
      pools_(std::move(pools)),
      runners_(program_.parts.size()),
      engines_(program_.parts.size()) {
  for (std::size_t number = 0; number < runners_.size(); ++number) {
    const DensePart* part = std::get_if<DensePart>(&program_.parts[number]);
    if (part == nullptr || program_.statements.options.memory_limit) continue;
    const Compiled& compiled = part->compiled.value();
    const bool hoists = compiled.steps[0].operation.hoisted;
    runners_[number] = std::make_unique<Runner>(grid_, compiled,
                                                hoists ? std::make_shared<Pool>() : arena_, pools_);
  }
}

Index SparseRunner::dense_bytes(int tensor) const {
  const Statements& statements = program_.statements;
  const LayoutState layout{grid_, partition_of(statements, tensor)};
  return saturating_product(volume(layout.local_shape()), statements.tensors[tensor].algebra.size);
}

Index SparseRunner::held_bytes(const std::vector<StridedTile>& tiles) const {
  Index bytes = 0;
  for (int tensor = 0; tensor < count_of(tiles) && program_.statements.options.memory_limit;
       ++tensor) {
    if (tiles[tensor].sparse != nullptr) bytes += tiles[tensor].sparse->nonzeros->bytes();
    if (tiles[tensor].data != nullptr) bytes += dense_bytes(tensor);
  }
  return bytes;
}

void SparseRunner::run(const std::vector<Operation>& operations,
                       const std::vector<StridedTile>& given) {
  const Statements& statements = program_.statements;
  const std::optional<Index>& limit = statements.options.memory_limit;
  std::vector<StridedTile> tiles = given;
  tiles.resize(statements.tensors.size());
  for (const StridedTile& tile : tiles) {
    if (limit && tile.sparse != nullptr) tile.sparse->forms.clear();
  }
  std::vector<std::variant<Buffer, SparseTile>> temporaries(tiles.size());
  for (int number = 0; number < count_of(program_.parts); ++number) {
    for (int tensor = 0; tensor < count_of(tiles); ++tensor) {
      const TensorInfo& info = statements.tensors[tensor];
      const Interval life = program_.lives[tensor];
      if (life.size() > 0 && life.end == number) {
        temporaries[tensor] = Buffer();
        tiles[tensor] = {};
      }
      if (life.size() == 0 || life.begin != number) continue;
      if (info.is_sparse()) {
        tiles[tensor].sparse = &temporaries[tensor].emplace<SparseTile>(
            LayoutState{grid_, partition_of(statements, tensor)}, info.algebra);
        continue;
      }
      require_within(*grid_, limit, saturating_sum(held_bytes(tiles), dense_bytes(tensor)));
      tiles[tensor].data =
          temporaries[tensor].emplace<Buffer>(grid_->allocate(dense_bytes(tensor))).data();
    }
    const SparseStep* step = std::get_if<SparseStep>(&program_.parts[number]);
    if (step == nullptr) {
      run_dense_part(number, operations, tiles);
      continue;
    }
    const Operation& operation = operations[step->number];
    engines_[number].resize(operation.tensors.size());
    run_sparse_step({grid_,
                     statements,
                     *step,
                     operation,
                     tiles,
                     *arena_,
                     pools_,
                     engines_[number],
                     {*grid_, limit}},
                    held_bytes(tiles));
  }
}

void SparseRunner::run_dense_part(int number, const std::vector<Operation>& operations,
                                  const std::vector<StridedTile>& tiles) {
  const DensePart& part = std::get<DensePart>(program_.parts[number]);
  const std::vector<Operation> own(operations.begin() + part.operations.begin,
                                   operations.begin() + part.operations.end);
  std::vector<StridedTile> own_tiles;
  std::vector<StridedTile> others = tiles;
  own_tiles.reserve(part.tensors.size());
  for (const int tensor : part.tensors) own_tiles.push_back(std::exchange(others[tensor], {}));
  if (runners_[number]) return runners_[number]->run(own, own_tiles);
  // What the limit leaves for it shows only now.
  Index taken = held_bytes(others);
  grid_->communicator().maximise({&taken, 1});
  Statements statements = part.statements;
  const Index limit = statements.options.memory_limit.value();
  statements.options.memory_limit = std::max<Index>(limit - taken, 1);
  std::optional<Compiled> compiled;
  grid_->communicator().fail_together([&] {
    try {
      compiled = compile(statements);
    } catch (const MemoryShortage& shortage) {
      throw MemoryShortage(saturating_sum(shortage.least, taken), limit);
    }
  });
  Runner(grid_, std::move(compiled.value()), std::make_shared<Pool>(), pools_).run(own, own_tiles);
}

}  // namespace redist::detail
