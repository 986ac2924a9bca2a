#include "sectors/step.hpp"

#include <algorithm>
#include <cstring>

#include "algebra/named.hpp"

namespace redist::detail {
namespace {

bool takes_part(const std::optional<Coordinates>& process, const SectorLayout& target,
                MeshModes working) {
  const Mesh& mesh = target.mesh();
  const Coordinates root = mesh.with_rank(target.distribution().pinned, target.distribution().root);
  const ModeList idle = list_of(mesh.proper_modes() & ~working);
  return process && mesh.rank_within(idle, *process) == mesh.rank_within(idle, root);
}

/// The loops of one product.
class PanelLoops {
 public:
  PanelLoops(const ChargeProduct& product, const PanelOrders& orders,
             std::vector<PanelCopier>& copiers, const std::vector<PlacedTile>& tiles,
             const PanelWork& work, const std::array<std::byte*, 3>& slots, Index element_size)
      : product_(product),
        orders_(orders),
        copiers_(copiers),
        tiles_(tiles),
        work_(work),
        slots_(slots),
        element_size_(element_size) {}

  void run() {
    for (const PanelSide& batch : *product_.sides[kBatch]) {
      sides_[kBatch] = &batch;
      for (const PanelSide& outer : *product_.sides[product_.outer]) {
        sides_[product_.outer] = &outer;
        for (const PanelSide& inner : *product_.sides[product_.inner()]) {
          sides_[product_.inner()] = &inner;
          work_.compute ? write_target() : copy_input();
        }
      }
    }
  }

 private:
  /// Returns the panel's elements.
  Index place(int operand) {
    Index elements = 1;
    for (const int group : orders_.groups[operand]) {
      panels_.lengths[group] = sides_[group]->length();
      panels_.strides[operand][group] = elements;
      elements *= panels_.lengths[group];
    }
    Index offset = 0;
    if (product_.keeps[operand]) {
      const int own = kRows + kColumns - group_missing_from(operand);
      offset = sides_[kSummed]->offset * panels_.lengths[own];
      if (own == product_.inner()) offset += sides_[own]->offset * product_.lengths[kSummed];
    }
    panels_.data[operand] = slots_[operand] + offset * panels_.lengths[kBatch] * element_size_;
    return elements;
  }

  void gather(int operand) {
    const Index elements = place(operand);
    std::byte* there =
        work_.convert ? nullptr
                      : copiers_[operand].find(tiles_[operand], sides_, panels_.strides[operand]);
    if (there != nullptr) return static_cast<void>(panels_.data[operand] = there);
    if (product_.keeps[operand] && sides_[group_missing_from(operand)]->offset > 0) return;
    copiers_[operand].copy(tiles_[operand], sides_, panels_.strides[operand],
                           panels_.data[operand]);
    if (work_.convert) work_.convert(operand, panels_.data[operand], elements);
  }

  void write_target() {
    const Index elements = place(kTensorC);
    for (const PanelSide& terms : *product_.sides[kSummed]) {
      sides_[kSummed] = &terms;
      for (int operand = kTensorA; operand < count_of(copiers_); ++operand) gather(operand);
      work_.compute(panels_, terms.offset > 0);
    }
    scatter(elements, kTensorC);
  }

  void copy_input() {
    sides_[kSummed] = product_.sides[kSummed]->data();
    gather(kTensorA);
    scatter(place(kTensorC), kTensorA);
  }

  void scatter(Index elements, int from) {
    if (work_.convert) work_.convert(kTensorC, panels_.data[from], elements);
    copiers_[kTensorC].copy(tiles_[kTensorC], sides_, panels_.strides[kTensorC],
                            panels_.data[from]);
  }

  const ChargeProduct& product_;
  const PanelOrders& orders_;
  std::vector<PanelCopier>& copiers_;
  const std::vector<PlacedTile>& tiles_;
  const PanelWork& work_;
  std::array<std::byte*, 3> slots_;
  Index element_size_;
  ByGroup<const PanelSide*> sides_{};
  PanelSet panels_;
};

}  // namespace

void clear_tile(const SectorLayout& layout, const PlacedTile& tile, const Algebra& algebra) {
  const Index count = tile.sizes->size();
  if (count == 0) return;
  if (tile.strides.empty() && zero_is_zero_bytes(algebra))
    return static_cast<void>(std::memset(tile.data, 0, count * algebra.size));
  if (tile.strides.empty() || !layout.is_dense())
    return fill_with_zeros(
        algebra, count, {tile.data, (tile.strides.empty() ? 1 : tile.strides[0]) * algebra.size});
  const auto clear = [&](const auto& next, int fold, std::byte* first) -> void {
    const Index extent = tile.sizes->counts[fold][0];
    const Index step = tile.strides[fold] * algebra.size;
    if (fold == 0) return fill_with_zeros(algebra, extent, {first, step});
    for (Index at = 0; at < extent; ++at) next(next, fold - 1, first + at * step);
  };
  clear(clear, layout.order() - 1, tile.data);
}

SectorStep::SectorStep(const GridState& grid, const SectorOperation& operation,
                       const SectorChoice& choice, SectorPools pools)
    : grid_(grid),
      operation_(operation),
      choice_(choice),
      pools_(std::move(pools)),
      orders_(operation),
      works_(takes_part(grid.process(), *operation.operands[0].layout, choice.working)),
      turns_(volume(choice.turns)) {
  const SectorOperand& target = operation.operands[kTensorC];
  const SectorLayout& layout = *target.layout;
  if (const MeshModes replicated = layout.distribution().replicated(layout.mesh());
      operation.adds && replicated != 0) {
    const auto& me = grid.process();
    const bool is_later =
        me && layout.holds_tile(*me) && layout.mesh().rank_within(list_of(replicated), *me) > 0;
    replicas_.emplace(grid, layout, is_later ? tuples_of(layout, me) : std::nullopt,
                      SectorExchange::Replica::first, target.algebra, pools_.staging);
  }
  if (turns_ == 1) prepare(0);
}

Index SectorStep::period_of(int operand) const {
  Index period = 1;
  for (int fold = count_of(choice_.turns) - 1; fold >= 0; --fold) {
    if (choice_.turns[fold] > 1 && !operation_.operands[operand].letters[fold].empty()) break;
    period *= choice_.turns[fold];
  }
  return period;
}

std::vector<FoldTable> SectorStep::tables_for(int operand, const std::vector<FoldPart>& parts,
                                              CopiedTuples& copied) const {
  const SectorOperand& own = operation_.operands[operand];
  const Reach reach = choice_.uses[operand].reach;
  copied.emplace();
  std::vector<FoldTable> tables;
  for (int stored = 0; stored < own.layout->order(); ++stored) {
    std::vector<int> sources = orders_.all_folds[operand];
    std::erase_if(sources, [wanted = own.sources_of(stored)](int fold) {
      return std::find(wanted.begin(), wanted.end(), fold) == wanted.end();
    });
    TableBuilder builder(operation_, operand, stored, sources, parts);
    const DealtFold& dealt = own.layout->dealt(stored);
    if (reach == Reach::partial_copy) copied->push_back(builder.number_compactly());
    if (reach == Reach::own_tile && !dealt.over.empty())
      builder.number_locally(dealt.shares,
                             grid_.mesh().rank_within(dealt.over, grid_.process().value()));
    tables.push_back(builder.finish(parts));
  }
  return tables;
}

std::array<bool, 3> SectorStep::prepare(Index turn) {
  const int operands = count_of(operation_.operands);
  std::array<CopiedTuples, 3> copied;
  grid_.communicator().fail_together([&] {
    if (!works_) return;
    std::vector<FoldPart> parts(operation_.folds.size());
    Index rest = turn;
    for (int fold = count_of(parts) - 1; fold >= 0; rest /= choice_.turns[fold--]) {
      const DealtFold& dealt = choice_.dealt[fold];
      parts[fold] = part_of(operation_, fold, dealt,
                            grid_.mesh().rank_within(dealt.over, grid_.process().value()),
                            rest % choice_.turns[fold], choice_.turns[fold]);
    }
    products_ = products_of(operation_, orders_, parts);
    copiers_.clear();
    Index bytes = 0;
    for (int operand = 0; operand < operands; ++operand) {
      copiers_.emplace_back(operation_, orders_, operand,
                            tables_for(operand, parts, copied[operand]));
      Index most = 0;
      for (const ChargeProduct& product : products_) most = std::max(most, product.room[operand]);
      panel_offsets_[operand] = bytes;
      bytes += ceil_div(most * operation_.element_size, kLine) * kLine;
    }
    pools_.panels->reserve(bytes);
  });
  std::array<bool, 3> are_new{};
  for (int operand = 0; operand < operands; ++operand) {
    const SectorOperand& own = operation_.operands[operand];
    are_new[operand] = turn % period_of(operand) == 0;
    if (choice_.uses[operand].reach != Reach::partial_copy || !are_new[operand]) continue;
    exchanges_[operand].emplace(
        grid_, *own.layout, copied[operand],
        operand == kTensorC ? SectorExchange::Replica::first : SectorExchange::Replica::nearest,
        own.algebra, pools_.staging);
  }
  return are_new;
}

PlacedTile SectorStep::partial_copy(int operand, const StepMemory& memory, bool is_new) {
  const SectorOperand& own = operation_.operands[operand];
  const SectorExchange& exchange = exchanges_[operand].value();
  const Index bytes = exchange.copy_sizes().size() * own.algebra.size;
  const bool fits = bytes <= memory.room;
  if (is_new)
    grid_.communicator().fail_together([&] { outgrown_[operand].reserve(fits ? 0 : bytes); });
  PlacedTile copy{&exchange.copy_sizes(), fits ? memory.copy.data : outgrown_[operand].data()};
  if (is_new && operand == kTensorC) clear_tile(*own.layout, copy, own.algebra);
  if (is_new && operand != kTensorC) exchange.fetch(memory.tile, copy);
  return copy;
}

void SectorStep::multiply(const ChargeProduct& product, const std::vector<PlacedTile>& tiles,
                          const PanelWork& work) {
  std::array<std::byte*, 3> slots{};
  for (int operand = 0; operand < 3; ++operand)
    slots[operand] = pools_.panels->data() + panel_offsets_[operand];
  PanelLoops(product, orders_, copiers_, tiles, work, slots, operation_.element_size).run();
}

void SectorStep::run(const std::vector<StepMemory>& memory, const PanelWork& work) {
  const SectorOperand& target = operation_.operands[kTensorC];
  const PlacedTile& result = memory[kTensorC].tile;
  if (operation_.clears) clear_tile(*target.layout, result, target.algebra);
  for (Index turn = 0; turn < turns_; ++turn) {
    const std::array<bool, 3> are_new = turns_ > 1 ? prepare(turn) : std::array{true, true, true};
    std::vector<PlacedTile> tiles;
    for (int operand = 0; operand < count_of(memory); ++operand) {
      const Reach reach = choice_.uses[operand].reach;
      tiles.push_back(
          reach == Reach::partial_copy
              ? partial_copy(operand, memory[operand], are_new[operand])
              : (reach == Reach::own_tile ? memory[operand].tile : memory[operand].copy));
    }
    const auto multiply_all = [&] {
      for (const ChargeProduct& product : products_) multiply(product, tiles, work);
    };
    work.may_fail ? grid_.communicator().fail_together(multiply_all) : multiply_all();
    if (exchanges_[kTensorC] && (turn + 1) % period_of(kTensorC) == 0)
      exchanges_[kTensorC]->add_back(tiles[kTensorC], result);
  }
  if (replicas_) replicas_->fetch(result, result);
  outgrown_ = {};
  if (turns_ == 1) return;
  products_.clear();
  copiers_.clear();
  for (std::optional<SectorExchange>& exchange : exchanges_) exchange.reset();
}

}  // namespace redist::detail
