// All ranks go through the same turns. One whose disk fails carries on to the turn's check, where
// all throw, so that none is left waiting in an exchange.
#include "out_of_core/nest.hpp"

#include <future>

#include "out_of_core/tile_exchange.hpp"
#include "storage/local_kernels.hpp"

namespace redist::detail {
namespace {

/// Less is read sooner than a thread starts.
constexpr Index kLeastBytesForThread = Index{256} << 10;

/// A turn of a round.
struct Position {
  int round = 0;
  Turn turn{};
  /// Of the rotation, when the turn starts.
  Index shifts = 0;
};

class Nest {
 public:
  Nest(const FileProduct& product, const Scheme& scheme, const std::vector<OpenTensor>& tensors,
       const NestSetting& setting)
      : product_(product),
        scheme_(scheme),
        setting_(setting),
        everyone_(setting.grid.communicator()),
        tensors_(count_of(tensors)),
        layout_(product, scheme, everyone_.rank()),
        exchange_(setting.grid, product, scheme, setting.options),
        turns_(scheme.own_tiles(kTensorC) * static_cast<double>(scheme.turns(kSummed)) *
               scheme.rounds()) {
    everyone_.fail_together([&] {
      store_ =
          std::make_unique<TileStore>(product, scheme, layout_, tensors, setting.scratch_folder);
    });
    std::byte* next = setting.memory;
    for (int tensor = 0; tensor < tensors_; ++tensor) {
      const auto [whole, beside] = scheme.buffers(product, tensor);
      tiles_[tensor] = next;
      beside_[tensor] = next + whole * product.algebra().size;
      next = beside_[tensor] + beside * product.algebra().size;
      if (scheme.is_outside()) turns_ += scheme.passes(tensor).moves * scheme.own_tiles(tensor);
    }
  }

  Traffic run() {
    const int on_disk = scheme_.is_outside() ? scheme_.common : -1;
    if (on_disk > kTensorC) replicate(on_disk);
    for (int round = 0; round < scheme_.rounds(); ++round) {
      for (int tensor = kTensorA; tensor < tensors_ && round > 0; ++tensor) rotate(tensor, round);
      sweep(round);
    }
    if (on_disk == kTensorC) accumulate();
    everyone_.share_failure(failure_);
    return {static_cast<double>(store_->bytes_read()), static_cast<double>(store_->bytes_written()),
            static_cast<double>(exchange_.bytes_sent())};
  }

 private:
  /// For work that may fail on this rank alone.
  template <class Work>
  void attempt(const Work& work) {
    try {
      if (!failure_) work();
    } catch (...) {
      failure_ = std::current_exception();
    }
  }

  void check_turn() {
    attempt([&] { setting_.progress(turns_done_++ / turns_); });
    everyone_.share_failure(failure_);
  }

  /// False after the last turn. The loop over `skipped` stays where it is.
  bool advance(Turn& turn, int skipped = -1) const {
    for (auto group = scheme_.loops.rbegin(); group != scheme_.loops.rend(); ++group) {
      if (*group == skipped) continue;
      if (++turn[*group] < scheme_.turns(*group)) return true;
      turn[*group] = 0;
    }
    return false;
  }

  template <class Visit>
  void for_each_own_tile(int tensor, const Visit& visit) {
    Turn turn{};
    do {
      check_turn();
      visit(turn);
    } while (advance(turn, group_missing_from(tensor)));
  }

  void replicate(int tensor) {
    for_each_own_tile(tensor, [&](const Turn& turn) {
      const TileSet tiles = layout_.tiles(turn, 0);
      attempt([&] { store_->read(tensor, tiles, beside_[tensor]); });
      exchange_.allgather(beside_[tensor], tiles_[tensor]);
      attempt([&] { store_->keep(tensor, turn, tiles, tiles_[tensor]); });
    });
  }

  void rotate(int tensor, int round) {
    for_each_own_tile(tensor, [&](const Turn& turn) {
      attempt([&] { load(tensor, {round - 1, turn, round - 1}, tiles_[tensor]); });
      exchange_.shift(tensor, tiles_[tensor]);
      attempt([&] { store_->keep(tensor, turn, layout_.tiles(turn, round), tiles_[tensor]); });
    });
  }

  void accumulate() {
    for_each_own_tile(kTensorC, [&](const Turn& turn) {
      const TileSet tiles = layout_.tiles(turn, 0);
      attempt([&] { store_->fetch(kTensorC, turn, tiles, tiles_[kTensorC]); });
      exchange_.reduce_scatter(tiles_[kTensorC], beside_[kTensorC], false);
      attempt([&] { store_->write_result(tiles, beside_[kTensorC]); });
    });
  }

  std::optional<Position> after(Position position) const {
    position.shifts = (position.shifts + scheme_.phases() - 1) % scheme_.side;
    return advance(position.turn) ? std::optional(position) : std::nullopt;
  }

  bool changes(int tensor, const Position& now, const std::optional<Position>& other) const {
    return !other ||
           layout_.tile_number(now.turn, tensor) != layout_.tile_number(other->turn, tensor);
  }

  void sweep(int round) {
    std::optional<Position> before;
    for (std::optional<Position> next = Position{round, {}, round}; next;) {
      const Position now = *next;
      next = after(now);
      for (int tensor = 0; tensor < tensors_; ++tensor) {
        if (changes(tensor, now, before)) take_up(tensor, now, before.has_value());
      }
      check_turn();
      std::future<void> ahead = read_ahead(now, next);
      const bool continues = !changes(kTensorC, now, before) ||
                             (has_earlier_sum(now) && !scheme_.is_shared_inside(kTensorC));
      for (int phase = 0; phase < scheme_.phases() && !product_.copies(); ++phase) {
        for (int tensor = kTensorA; tensor < tensors_ && phase > 0; ++tensor)
          exchange_.shift(tensor, tiles_[tensor]);
        attempt(
            [&] { multiply(layout_.tiles(now.turn, now.shifts + phase), continues || phase > 0); });
      }
      if (changes(kTensorC, now, next)) put_down_result(now);
      ahead.wait();
      attempt([&] { ahead.get(); });
      before = now;
    }
  }

  /// Reads the tiles of the next turn into the buffers beside those in use.
  std::future<void> read_ahead(const Position& now, const std::optional<Position>& next) {
    std::array<std::byte*, 3> places{};
    Index elements = 0;
    for (int tensor = 0; tensor < tensors_; ++tensor) {
      if (!next || !scheme_.reads_ahead(tensor) || !changes(tensor, now, next)) continue;
      places[tensor] = beside_[tensor];
      elements += scheme_.kept(tensor);
    }
    const auto read = [this, places, position = next.value_or(now)] {
      for (int tensor = 0; tensor < tensors_; ++tensor) {
        if (places[tensor] != nullptr) load(tensor, position, places[tensor]);
      }
    };
    // With both policies, the reading is deferred if no thread can be had.
    const bool is_worth_it = elements * product_.algebra().size >= kLeastBytesForThread;
    return std::async(
        is_worth_it ? std::launch::async | std::launch::deferred : std::launch::deferred, read);
  }

  bool has_earlier_sum(const Position& position) const {
    return position.round > 0 || (scheme_.visits(kTensorC) > 1 && position.turn[kSummed] > 0);
  }

  bool has_later_terms(const Position& position) const {
    return position.round + 1 < scheme_.rounds() ||
           position.turn[kSummed] + 1 < scheme_.visits(kTensorC);
  }

  void load(int tensor, const Position& position, std::byte* to) const {
    const TileSet tiles = layout_.tiles(position.turn, position.shifts);
    if (tensor == kTensorC) {
      if (has_earlier_sum(position) && !scheme_.is_shared_inside(tensor))
        store_->fetch(tensor, position.turn, tiles, to);
    } else if (position.round > 0 || (scheme_.is_outside() && tensor == scheme_.common)) {
      store_->fetch(tensor, position.turn, tiles, to);
    } else {
      store_->read(tensor, tiles, to);
    }
  }

  void take_up(int tensor, const Position& position, bool follows_a_turn) {
    if (!scheme_.reads_ahead(tensor))
      return attempt([&] { load(tensor, position, tiles_[tensor]); });
    if (!follows_a_turn) attempt([&] { load(tensor, position, beside_[tensor]); });
    if (scheme_.is_shared_inside(tensor))
      return exchange_.allgather(beside_[tensor], tiles_[tensor]);
    std::swap(tiles_[tensor], beside_[tensor]);
  }

  void put_down_result(const Position& position) {
    const TileSet tiles = layout_.tiles(position.turn, 0);
    std::byte* sum = tiles_[product_.copies() ? kTensorA : kTensorC];
    const bool reduces = scheme_.is_shared_inside(kTensorC);
    if (reduces) {
      sum = beside_[kTensorC];
      if (has_earlier_sum(position))
        attempt([&] { store_->fetch(kTensorC, position.turn, tiles, sum); });
      exchange_.reduce_scatter(tiles_[kTensorC], sum, has_earlier_sum(position));
    }
    if (has_later_terms(position) || (scheme_.common == kTensorC && !reduces)) {
      attempt([&] { store_->keep(kTensorC, position.turn, tiles, sum); });
    } else {
      attempt([&] { store_->write_result(tiles, sum); });
    }
  }

  void multiply(const TileSet& tiles, bool accumulates) const {
    compute(product_.operation.formula, tensors_ - 1,
            arrange_loops(layout_.axes(tiles), product_.prices), tiles_, accumulates);
  }

  const FileProduct& product_;
  const Scheme& scheme_;
  const NestSetting& setting_;
  const Communicator& everyone_;
  int tensors_;
  TileLayout layout_;
  TileExchange exchange_;
  std::unique_ptr<TileStore> store_;
  /// By tensor, the two of Scheme::buffers.
  LocalTiles tiles_{};
  LocalTiles beside_{};
  std::exception_ptr failure_;
  double turns_;
  double turns_done_ = 0;
};

}  // namespace

Traffic run_nest(const FileProduct& product, const Scheme& scheme,
                 const std::vector<OpenTensor>& tensors, const NestSetting& setting) {
  return Nest(product, scheme, tensors, setting).run();
}

}  // namespace redist::detail
