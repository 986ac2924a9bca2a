#include "contract/run/sparse_block.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "algebra/named.hpp"
#include "contract/compile/move_costs.hpp"
#include "storage/sparse_pass.hpp"

namespace redist::detail {
namespace {

/// Enough for a matrix and its transpose, each in two kinds of product.
constexpr std::size_t kMostForms = 4;

}  // namespace

std::string SparseRun::by_speed(int operand) const {
  std::string result;
  for (const int mode : tensor(operand).storage.memory_order().value())
    result += indices(operand)[mode];
  return result;
}

SparseBlock::SparseBlock(SparseRun& run, std::vector<Interval> box)
    : run_(run),
      step_(run.step),
      grid_(*run.grid),
      box_(std::move(box)),
      is_whole_(box_ == whole_box(step_.extents)) {}

LocalBox SparseBlock::local(const std::string& letters) const {
  return local_box(step_.partition_for(grid_.mesh(), letters), grid_.process(), box_of(letters));
}

bool SparseBlock::adds() const {
  const std::vector<Interval> summed = box_of(without(step_.indices, run_.indices(kTensorC)));
  return run_.operation.accumulates ||
         std::any_of(summed.begin(), summed.end(),
                     [](const Interval& indices) { return indices.begin > 0; });
}

void SparseBlock::work(const std::function<void()>& work) const {
  grid_.communicator().fail_together([&] {
    if (grid_.process()) work();
  });
}

SharedNonzeros SparseBlock::nonzeros(int operand, const std::string& letters, bool is_pattern) {
  const SparseTile& tile = *run_.sparse(operand);
  const std::string& indices = run_.indices(operand);
  const std::vector<Interval> box = box_of(indices);
  const Algebra wanted =
      is_pattern ? tile.algebra : target_algebra(run_.statements, run_.operation, operand);
  const bool is_cut = box != whole_box(run_.tensor(operand).shape);
  const Claim claim = [&](Index bytes) { run_.budget.claim(bytes, letters); };
  ScatteredTerms terms = tile.terms();
  if (is_cut || indices != letters || wanted.element() != tile.algebra.element()) {
    const Index count = is_cut ? count_inside(*tile.nonzeros, box) : tile.nonzeros->count();
    const Index bytes =
        Nonzeros(count_of(indices), std::max(wanted.size, tile.algebra.size)).bytes(count);
    claim(2 * bytes);
    run_.budget.keep(bytes);
    grid_.communicator().fail_together([&] {
      const SharedNonzeros part = is_cut ? inside(terms.own, box) : terms.own;
      const std::vector<int> firsts = places_of(indices, indices);
      terms.own = indices.size() == letters.size() ? part : selected(part, [&](Index at) {
        return is_on_diagonal(part->index(at), firsts);
      });
      terms.own = with_values_in(terms.own, tile.algebra.element(), wanted);
      terms = terms.rearranged(places_of(letters, indices));
    });
  }
  const Nonzeros* before = terms.are_tidy ? terms.own.get() : nullptr;
  SharedNonzeros result = gather_tile(grid_, std::move(terms), grid_,
                                      step_.partition_for(grid_.mesh(), letters), nullptr, claim);
  if (result.get() != before) run_.budget.keep(result->bytes());
  return result;
}

std::shared_ptr<const void> SparseBlock::any_form(
    int operand, const std::string& letters, const std::string& name,
    const std::function<Index(const Nonzeros&)>& bytes,
    const std::function<std::shared_ptr<const void>(SharedNonzeros)>& make) {
  auto& forms = run_.sparse(operand)->forms;
  const std::string key =
      fmt::format("{} {} in {} for {}", to_string(places_of(run_.indices(operand), letters)),
                  to_string(step_.partition_for(grid_.mesh(), letters).distribution()),
                  to_string(target_algebra(run_.statements, run_.operation, operand)), name);
  for (const auto& [known, form] : forms) {
    if (known == key && is_whole_) return form;
  }
  SharedNonzeros own = nonzeros(operand, letters);
  const Index needed = grid_.process() ? bytes(*own) : 0;
  run_.budget.claim(needed, letters);
  run_.budget.keep(needed);
  std::shared_ptr<const void> form;
  work([&] { form = make(std::move(own)); });
  if (run_.budget.is_limited()) return form;
  if (forms.size() == kMostForms) forms.pop_front();
  return forms.emplace_back(key, form).second;
}

bool SparseBlock::is_buffered(int operand) const {
  return step_.moved[operand] ||
         run_.tensor(operand).algebra.element() != run_.operation.formula.type_of(operand);
}

DenseTile SparseBlock::own_tile(int operand) const {
  const int tensor = run_.operation.tensors[operand].tensor;
  const LayoutState layout{run_.grid, partition_of(run_.statements, tensor)};
  const StridedTile& tile = run_.tiles[tensor];
  return DenseTile::within(
      tile.data,
      tile.strides.empty() ? run_.tensor(operand).storage.strides(layout.local_shape())
                           : tile.strides,
      run_.tensor(operand).algebra.size,
      local_box(layout.partition, layout.holder(), box_of(run_.indices(operand))));
}

std::vector<std::optional<DenseTile>> SparseBlock::dense_tiles(bool with_target) {
  const int operands = count_of(run_.operation.tensors);
  std::string of_nonzeros;
  std::vector<int> dense;
  Shape offsets{0};
  for (int operand = with_target ? kTensorC : kTensorA; operand < operands; ++operand) {
    const std::string& letters = run_.indices(operand);
    if (run_.sparse(operand) != nullptr) {
      of_nonzeros += letters;
      continue;
    }
    const Index points =
        step_.partition_for(grid_.mesh(), letters).window(box_of(letters)).largest_tile();
    const Index bytes =
        saturating_product(ceil_div(points, 64), 64 * run_.operation.formula.type_of(operand).size);
    const Index buffer = is_buffered(operand) ? bytes : 0;
    dense.push_back(operand);
    offsets.push_back(saturating_sum(offsets.back(), buffer));
    if (!run_.budget.is_limited()) continue;
    // A pass may pack an input once more.
    const Index needed = saturating_sum(
        buffer, operand != kTensorC && step_.kernel == SparseKernel::pass ? bytes : 0);
    run_.budget.claim(needed, letters);
    run_.budget.keep(needed);
  }
  Pool& arena = run_.budget.is_limited() ? own_arena_ : run_.arena;
  if (offsets.back() > 0) grid_.reserve(arena, offsets.back());
  std::vector<std::optional<DenseTile>> tiles(operands);
  for (std::size_t number = 0; number < dense.size(); ++number) {
    const int operand = dense[number];
    const std::string& letters = run_.indices(operand);
    if (!is_buffered(operand)) {
      tiles[operand] = own_tile(operand);
      continue;
    }
    const LocalBox box = local(letters);
    // What one nonzero meets lies together, unless a pass will see to that itself.
    const bool is_packed_later =
        operand != kTensorC &&
        is_cut_into_panels(volume(counts_of(local(common(letters, of_nonzeros)))),
                           volume(counts_of(box)) * run_.operation.formula.type_of(operand).size);
    const std::string order =
        joined(is_packed_later ? "" : without(run_.by_speed(operand), of_nonzeros),
               run_.by_speed(operand));
    const DenseTile buffer{arena.data() + offsets[number],
                           strides_of(counts_of(box), places_of(order, letters)),
                           run_.operation.formula.type_of(operand).size, box};
    if (operand != kTensorC) move(operand, buffer);
    tiles[operand] = buffer;
  }
  return tiles;
}

void SparseBlock::write_back(const DenseTile& terms) {
  if (is_buffered(kTensorC)) move(kTensorC, terms);
}

std::unique_ptr<Engine> SparseBlock::engine_for(int operand) const {
  const Statements& statements = run_.statements;
  const std::string& letters = run_.indices(operand);
  std::vector<Interval> box = box_of(letters);
  const LayoutState own{
      run_.grid, partition_of(statements, run_.operation.tensors[operand].tensor).window(box)};
  Distribution distribution{picked(step_.dealt, step_.indices, letters)};
  Shape shape = run_.tensor(operand).shape;
  Options options = move_options(statements);
  // It needs no intermediate tiles.
  if (run_.budget.is_limited()) options.method = Method::direct;
  if (const ModeList summing = step_.modes_of(without(step_.indices, letters));
      operand == kTensorC && !summing.empty()) {
    options.sum = {count_of(shape)};
    distribution.modes.push_back({summing});
    shape.push_back(grid_.mesh().size(summing));
    box.push_back({0, shape.back()});
  }
  const LayoutState there{run_.grid, Partition(grid_.mesh(), distribution, shape).window(box)};
  return std::make_unique<Engine>(
      operand == kTensorC ? there : own, operand == kTensorC ? own : there, options,
      source_algebra(statements, run_.operation, operand), Tuning{.releases_neighbours = true},
      plan_anew, run_.pools, target_algebra(statements, run_.operation, operand));
}

void SparseBlock::move(int operand, const DenseTile& buffer) {
  std::unique_ptr<Engine> for_this_block;
  std::unique_ptr<Engine>& engine = is_whole_ ? run_.engines[operand] : for_this_block;
  if (!engine) engine = engine_for(operand);
  const DenseTile own = own_tile(operand);
  if (operand != kTensorC)
    return engine->run({{own.data, own.strides}, {buffer.data, buffer.strides}});
  // This rank has one index of the mode that tells the terms apart.
  Shape strides = buffer.strides;
  if (!engine->problem().options().sum.empty())
    strides.push_back(std::max<Index>(volume(counts_of(buffer.box)), 1));
  engine->run({{buffer.data, strides}, {own.data, own.strides}, nullptr, nullptr, adds()});
}

}  // namespace redist::detail
