// The public Layout.
#include <fmt/format.h>

#include "exec/access.hpp"
#include "layout/even.hpp"
#include "layout/notation.hpp"
#include "redist/error.hpp"

namespace redist {
namespace {

using detail::Access;
using detail::LayoutState;

/// The stored mode of one that is in no group.
int stored_mode(const LayoutState& layout, int mode) {
  if (layout.sectors)
    throw InputError(
        "the modes of a tensor in sectors have no local indices of their own\nUse index_at.");
  const int order =
      layout.folds.empty() ? layout.partition.order() : detail::count_of(letters_of(layout.folds));
  if (mode < 0 || mode >= order)
    throw InputError(fmt::format("the tensor has no mode {}; it has {} modes", mode, order));
  int stored = 0;
  int rest = mode;
  for (const detail::Fold& fold : layout.folds) {
    if (rest < fold.size() && fold.size() > 1)
      throw InputError(fmt::format(
          "mode {} is in a group, so it has no local indices of its own\nUse index_at.", mode));
    if (rest < fold.size()) break;
    rest -= fold.size();
    stored += fold.stored_modes();
  }
  return stored + rest;
}

void check_index(std::int64_t global, int mode, std::int64_t extent) {
  if (global < 0 || global >= extent)
    throw InputError(
        fmt::format("index {} is outside mode {}, whose extent is {}", global, mode, extent));
}

/// Like LayoutState::holder, but quick enough to ask for every element.
const detail::Coordinates* holder(const LayoutState& layout) {
  const auto& process = layout.grid->process();
  return process && layout.partition.holds_tile(*process) ? &*process : nullptr;
}

LayoutState dense_state(const Grid& grid, const detail::Shape& shape, std::string_view text) {
  detail::check_shape(shape, 1);
  const detail::Mesh& mesh = Access::state(grid)->mesh();
  const detail::Spelling spelling = parse_spelling(text, mesh);
  LayoutState state{Access::state(grid),
                    {mesh, spelling.meaning(mesh, detail::count_of(shape), shape), shape}};
  if (spelling.dialect != detail::Dialect::own) state.spelling = spelling;
  return state;
}

detail::Folds checked_folds(const detail::Shape& shape, std::string_view symmetry) {
  const detail::Folds folds = with_extents(detail::parse_symmetry(symmetry), shape, "the tensor");
  return with_letters(folds, detail::plain_letters(detail::count_of(shape)));
}

}  // namespace

const LayoutState& Access::state(const Layout& layout) {
  if (layout.state_->spelling.partial.empty()) return *layout.state_;
  throw InputError(
      fmt::format("a tensor in layout {} is partial, so it can only be redistributed, and only "
                  "as a dense one\nMove it to a layout without partial terms first.",
                  layout.distribution()));
}

Layout::Layout(const Grid& grid, const std::vector<std::int64_t>& shape,
               std::string_view distribution)
    : grid_(grid), state_(std::make_shared<LayoutState>(dense_state(grid, shape, distribution))) {}

Layout::Layout(const Grid& grid, const std::vector<std::int64_t>& shape)
    : Layout(grid, shape, to_string(even_distribution(Access::state(grid)->mesh(), shape))) {}

Layout Layout::packed(const Grid& grid, const std::vector<std::int64_t>& shape,
                      std::string_view symmetry) {
  const detail::Shape stored = stored_shape(checked_folds(shape, symmetry));
  return packed(grid, shape, symmetry,
                to_string(even_distribution(Access::state(grid)->mesh(), stored)));
}

Layout Layout::packed(const Grid& grid, const std::vector<std::int64_t>& shape,
                      std::string_view symmetry, std::string_view distribution) {
  detail::Folds folds = checked_folds(shape, symmetry);
  if (!has_groups(folds)) return {grid, shape, distribution};
  const detail::Mesh& mesh = Access::state(grid)->mesh();
  const detail::Partition stored = deal_folds(folds, mesh, parse_distribution(distribution, mesh));
  return {std::make_shared<LayoutState>(LayoutState{Access::state(grid), stored, folds}), grid};
}

Layout Layout::sparse(const Grid& grid, const std::vector<std::int64_t>& shape) {
  return sparse(grid, shape,
                to_string(even_sparse_distribution(Access::state(grid)->mesh(), shape)));
}

Layout Layout::sparse(const Grid& grid, const std::vector<std::int64_t>& shape,
                      std::string_view distribution) {
  detail::check_extents(shape);
  const detail::Mesh& mesh = Access::state(grid)->mesh();
  return {std::make_shared<LayoutState>(LayoutState{
              Access::state(grid), {mesh, parse_distribution(distribution, mesh, shape), shape}}),
          grid};
}

Layout Layout::in_sectors(const Grid& grid, const Sectors& sectors, std::string_view symmetry) {
  const detail::Shape shape = detail::shape_of(sectors);
  if (shape.empty()) throw InputError("a tensor in sectors needs a mode\nA scalar is dense.");
  const detail::Folds folds =
      symmetry.empty() ? detail::single_modes(shape) : checked_folds(shape, symmetry);
  const std::shared_ptr<detail::GridState>& state = Access::state(grid);
  const detail::Mesh& mesh = state->mesh();
  const auto blocks =
      std::make_shared<const detail::SectorLayout>(mesh, folds, charges_of(sectors, folds));
  detail::ModeDistribution tiles{detail::list_of(mesh.proper_modes())};
  if (!tiles.over.empty())
    tiles = {tiles.over, detail::Dealing::lengths, 1, 0, blocks->tile_sizes()};
  return {std::make_shared<LayoutState>(LayoutState{state,
                                                    {mesh, {{tiles}}, {blocks->size()}},
                                                    has_groups(folds) ? folds : detail::Folds{},
                                                    blocks,
                                                    blocks->tile_of(state->process())}),
          grid};
}

std::vector<std::int64_t> Layout::shape() const {
  return state_->folds.empty() && !state_->sectors ? state_->partition.shape()
                                                   : full_shape(state_->all_folds());
}

std::string Layout::symmetry() const {
  // Past the alphabet, letters repeat.
  const std::string alphabet = detail::plain_letters(52);
  return to_string(with_letters(state_->folds, alphabet + alphabet));
}

std::string Layout::distribution() const {
  if (state_->sectors) return to_string(state_->sectors->distribution());
  if (!state_->spelling.partial.empty())
    return to_string(state_->spelling, state_->partition.mesh());
  return to_string(written_distribution(state_->folds, state_->partition.distribution()));
}

std::vector<std::int64_t> Layout::local_shape() const { return state_->local_shape(); }

std::size_t Layout::local_size() const {
  const auto* process = holder(*state_);
  const detail::Partition& partition = state_->partition;
  // Only a sparse tensor can have such a shape.
  detail::Index points = 1;
  for (int mode = 0; mode < partition.order(); ++mode)
    points =
        detail::saturating_product(points, std::max<std::int64_t>(partition.map(mode).extent(), 1));
  if (points == detail::kUnbounded) detail::check_shape(partition.shape(), 1);
  return process != nullptr ? partition.local_size(*process) : 0;
}

std::int64_t Layout::global_index(int mode, std::int64_t local) const {
  const int stored = stored_mode(*state_, mode);
  const detail::ModeMap& map = state_->partition.map(stored);
  const auto* process = holder(*state_);
  const int rank = process != nullptr ? state_->partition.rank(stored, *process) : 0;
  const std::int64_t count = process != nullptr ? map.count(rank) : 0;
  if (local >= 0 && local < count) return map.global_index(rank, local);
  throw InputError(fmt::format("local index {} is outside this rank's {} indices of mode {}", local,
                               count, mode));
}

std::optional<std::int64_t> Layout::local_index(int mode, std::int64_t global) const {
  const int stored = stored_mode(*state_, mode);
  const detail::ModeMap& map = state_->partition.map(stored);
  check_index(global, mode, map.extent());
  const int rank = map.owner(global);
  const auto* process = holder(*state_);
  if (process == nullptr || state_->partition.rank(stored, *process) != rank) return std::nullopt;
  return map.count_below(rank, global);
}

std::optional<std::vector<std::int64_t>> Layout::index_at(std::size_t position) const {
  if (position >= local_size()) {
    throw InputError(
        fmt::format("position {} is outside this rank's {} elements", position, local_size()));
  }
  auto rest = static_cast<std::int64_t>(position);
  if (state_->sectors) return state_->sectors->index_at(*holder(*state_), state_->own_blocks, rest);
  const detail::Partition& partition = state_->partition;
  detail::Shape index;
  for (int mode = 0; mode < partition.order(); ++mode) {
    const int rank = partition.rank(mode, *holder(*state_));
    const std::int64_t count = partition.map(mode).count(rank);
    index.push_back(partition.map(mode).global_index(rank, rest % count));
    rest /= count;
  }
  return state_->folds.empty() ? index : full_index(state_->folds, index);
}

int Layout::owner(const std::vector<std::int64_t>& index) const {
  const detail::Shape extents = shape();
  if (index.size() != extents.size()) {
    throw InputError(
        fmt::format("the index has {} modes, but the tensor has {}", index.size(), extents.size()));
  }
  for (int mode = 0; mode < detail::count_of(index); ++mode)
    check_index(index[mode], mode, extents[mode]);
  if (state_->sectors) {
    const detail::SectorLayout::Home home = state_->sectors->home_of(index);
    if (home.sign == 0)
      throw InputError("an element that its charges or its symmetry make zero has no owner");
    return state_->grid->rank_of(home.process);
  }
  const detail::StoredElement stored =
      state_->folds.empty() ? detail::StoredElement{index} : stored_element(state_->folds, index);
  if (stored.sign == 0)
    throw InputError(
        "an element with equal indices in an antisymmetric group is zero, and has no owner");
  const detail::Partition& partition = state_->partition;
  const detail::Distribution& distribution = partition.distribution();
  detail::Coordinates process = partition.mesh().with_rank(distribution.pinned, distribution.root);
  for (int mode = 0; mode < partition.order(); ++mode) {
    process = partition.mesh().with_rank(distribution.modes[mode].over,
                                         partition.map(mode).owner(stored.index[mode]), process);
  }
  return state_->grid->rank_of(process);
}

}  // namespace redist
