// Reads, writes and accumulates single elements from any rank (CTF's sparse redistribution). Keys
// go to the ranks that hold them by an all-to-all, in rounds of bounded size.
#include "redist/elements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <numeric>

#include "algebra/named.hpp"
#include "algebra/numbers.hpp"
#include "copy/aliasing.hpp"
#include "exec/access.hpp"
#include "exec/tile_view.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// What a rank sends, and may receive, in one round.
constexpr Index kSentBytes = Index{16} << 20;
constexpr Index kReceivedBytes = Index{256} << 20;

void check_keys(const ElementCall& call, Index elements) {
  if (call.key_count != call.value_count) {
    throw InputError(
        fmt::format("there are {} keys, but {} values", call.key_count, call.value_count));
  }
  if (call.key_count < 0 ||
      (call.key_count > 0 && (call.keys == nullptr || call.values == nullptr))) {
    throw InputError("the keys or values are null, or their number is negative");
  }
  if (call.operation == ElementOperation::accumulate && !call.element.is_number()) {
    throw InputError("elements of this type cannot be accumulated");
  }
  for (Index at = 0; at < call.key_count; ++at) {
    if (call.keys[at] >= 0 && call.keys[at] < elements) continue;
    throw InputError(fmt::format("key {}, at position {}, is outside the tensor's {} elements",
                                 call.keys[at], at, elements));
  }
}

class ElementAccess {
 public:
  ElementAccess(const LayoutState& layout, const ElementCall& call)
      : layout_(layout),
        partition_(layout.partition),
        grid_(*layout.grid),
        everyone_(grid_.communicator()),
        call_(call),
        size_(call.element.size),
        reads_(call.operation == ElementOperation::read),
        replicated_(list_of(partition_.distribution().replicated(partition_.mesh()))) {}

  void run() {
    everyone_.fail_together([&] { check(); });
    const Index copies = reads_ ? 1 : partition_.mesh().size(replicated_);
    Index round = std::max<Index>(kSentBytes / (size_ + Index{sizeof(Index)}) / copies, 1);
    std::array<Index, 1> most{call_.key_count};
    everyone_.maximise(most);
    for (Index first = 0; first < most[0];) {
      const Interval keys{std::min(first, call_.key_count),
                          std::min(first + round, call_.key_count)};
      // Where many ranks aim at one, rounds get shorter.
      if (exchange(keys, round > 1)) {
        first += round;
      } else {
        round /= 2;
      }
    }
  }

 private:
  void check() {
    check_shape(partition_.shape(), size_);
    check_keys(call_, volume(partition_.shape()));
    const Shape extents = layout_.local_shape();
    const bool is_empty = !layout_.holder() || volume(extents) == 0;
    strides_ = checked_strides(call_.tile, extents, is_empty, size_, "tensor");
    const Footprint tile{static_cast<const std::byte*>(call_.tile.data),
                         extents,
                         {strides_.data(), extents.size()},
                         size_};
    const Footprint values{
        static_cast<const std::byte*>(call_.values), {&call_.value_count, 1}, {&size_, 1}, size_};
    if (!is_empty && (may_overlap(tile, values) || (!reads_ && may_overlap_itself(tile)))) {
      throw InputError("the tensor's elements overlap the values or each other in memory");
    }
  }

  /// Calls visit(rank) for the ranks that a key goes to: every replica, or for a read the nearest.
  template <class Visit>
  void for_each_holder(Index key, const Visit& visit) const {
    const Mesh& mesh = partition_.mesh();
    const Distribution& distribution = partition_.distribution();
    Coordinates process = mesh.with_rank(distribution.pinned, distribution.root,
                                         grid_.process().value_or(Coordinates{}));
    for (int mode = 0; mode < partition_.order(); ++mode) {
      const ModeMap& map = partition_.map(mode);
      process =
          mesh.with_rank(distribution.modes[mode].over, map.owner(key % map.extent()), process);
      key /= map.extent();
    }
    if (reads_) return visit(grid_.rank_of(process));
    for (int replica = 0; replica < mesh.size(replicated_); ++replica)
      visit(grid_.rank_of(mesh.with_rank(replicated_, replica, process)));
  }

  std::byte* address_of(Index key) const {
    auto* address = static_cast<std::byte*>(const_cast<void*>(call_.tile.data));
    for (int mode = 0; mode < partition_.order(); ++mode) {
      const ModeMap& map = partition_.map(mode);
      const Index global = key % map.extent();
      address += map.count_below(map.owner(global), global) * strides_[mode];
      key /= map.extent();
    }
    return address;
  }

  std::byte* value(Index position) const {
    return static_cast<std::byte*>(const_cast<void*>(call_.values)) + position * size_;
  }

  /// False, with nothing done, if `may_refuse` and some rank would receive too much.
  bool exchange(Interval keys, bool may_refuse) {
    // Each key's destinations, with its position; sorting keeps a rank's keys in their order.
    std::vector<std::pair<int, Index>> routes;
    std::vector<Index> counts(everyone_.size());
    everyone_.fail_together([&] {
      for (Index at = keys.begin; at < keys.end; ++at) {
        for_each_holder(call_.keys[at], [&](int rank) {
          routes.emplace_back(rank, at);
          ++counts[rank];
        });
      }
    });
    const std::vector<Interval> out = laid_end_to_end(counts);
    const std::vector<Interval> in = laid_end_to_end(everyone_.tell_each(counts));
    if (may_refuse &&
        !everyone_.all(in.back().end * (size_ + Index{sizeof(Index)}) <= kReceivedBytes))
      return false;

    std::vector<Index> positions;
    std::vector<Index> sent_keys;
    std::vector<Index> own_keys;
    std::vector<std::byte> sent_values;
    std::vector<std::byte> own_values;
    everyone_.fail_together([&] {
      positions.resize(routes.size());
      std::vector<Interval> next = out;
      for (const auto& [rank, at] : routes) positions[next[rank].begin++] = at;
      for (const Index at : positions) sent_keys.push_back(call_.keys[at]);
      own_keys.resize(in.back().end);
      sent_values.resize(routes.size() * size_);
      own_values.resize(own_keys.size() * size_);
    });
    everyone_.exchange(sizeof(Index), sent_keys.data(), out, own_keys.data(), in);
    if (reads_) {
      for (int item = 0; item < count_of(own_keys); ++item)
        std::memcpy(&own_values[item * size_], address_of(own_keys[item]), size_);
      everyone_.exchange(size_, own_values.data(), in, sent_values.data(), out);
      for (int item = 0; item < count_of(positions); ++item)
        std::memcpy(value(positions[item]), &sent_values[item * size_], size_);
    } else {
      for (int item = 0; item < count_of(positions); ++item)
        std::memcpy(&sent_values[item * size_], value(positions[item]), size_);
      everyone_.exchange(size_, sent_values.data(), out, own_values.data(), in);
      store(own_keys, own_values);
    }
    return true;
  }

  /// In the order of arrival, which all replicas share.
  void store(const std::vector<Index>& keys, const std::vector<std::byte>& values) const {
    const Copier copier(call_.element);
    for (int item = 0; item < count_of(keys); ++item) {
      std::byte* address = address_of(keys[item]);
      if (call_.operation == ElementOperation::accumulate) {
        copier.add(1, address, &values[item * size_], address);
      } else {
        std::memcpy(address, &values[item * size_], size_);
      }
    }
  }

  const LayoutState& layout_;
  const Partition& partition_;
  const GridState& grid_;
  const Communicator& everyone_;
  const ElementCall& call_;
  Index size_;
  bool reads_;
  ModeList replicated_;
  PerMode<Index> strides_{};
};

/// Where a packed tensor, or one in sectors, keeps the elements of the full one.
class StoredKeys {
 public:
  explicit StoredKeys(const LayoutState& layout)
      : layout_(layout), extents_(layout.partition.shape()) {}

  /// The stored tensor's key, and the sign. With a sign of 0 there is no key.
  std::pair<Index, int> operator()(const Shape& index) {
    if (layout_.sectors) return in_sectors(*layout_.sectors, index);
    const StoredElement stored = stored_element(layout_.folds, index);
    Index key = 0;
    for (int mode = count_of(stored.index) - 1; mode >= 0; --mode)
      key = key * extents_[mode] + stored.index[mode];
    return {key, stored.sign};
  }

 private:
  std::pair<Index, int> in_sectors(const SectorLayout& sectors, const Shape& index) {
    const SectorLayout::Home home = sectors.home_of(index);
    if (home.sign == 0) return {0, 0};
    const int seat = sectors.mesh().rank_of(home.process);
    const auto [tile, is_new] = tiles_.try_emplace(seat);
    if (is_new) tile->second = sectors.tile_of(home.process);
    return {layout_.partition.map(0).global_index(seat, sectors.position_of(home, tile->second)),
            home.sign};
  }

  const LayoutState& layout_;
  Shape extents_;
  /// By seat.
  std::map<int, SectorTile> tiles_;
};

/// A call on such a tensor, as one on the stored tensor.
class StoredCall {
 public:
  StoredCall(const LayoutState& layout, const ElementCall& call)
      : call_(call), algebra_(call.element), reads_(call.operation == ElementOperation::read) {
    const Shape shape = full_shape(layout.all_folds());
    if (volume(shape) == kUnbounded)
      throw InputError("the full tensor has too many elements for 64-bit keys\nUse index_at.");
    check_keys(call, volume(shape));
    StoredKeys stored_key(layout);
    Shape index(shape.size());
    for (Index at = 0; at < call.key_count; ++at) {
      Index key = call.keys[at];
      for (std::size_t mode = 0; mode < shape.size(); key /= shape[mode++])
        index[mode] = key % shape[mode];
      const auto [stored, sign] = stored_key(index);
      if (sign < 0 || (sign == 0 && !layout.sectors)) require_signs(algebra_);
      signs_.push_back(sign);
      if (sign == 0 && !reads_ && !is_zero(given(at))) {
        throw InputError(fmt::format("key {}, at position {}, {}, so its value must be {}",
                                     call.keys[at], at,
                                     layout.sectors ? "is in none of the tensor's blocks"
                                                    : "has equal indices in an antisymmetric group",
                                     layout.sectors ? "0, in any algebra" : "zero"));
      }
      if (sign == 0) continue;
      keys_.push_back(stored);
      values_.resize(values_.size() + algebra_.size);
      if (!reads_) copy(sign, given(at), &values_[values_.size() - algebra_.size]);
    }
  }

  ElementCall stored() const {
    return {call_.operation,   call_.element,  call_.tile,       keys_.data(),
            std::ssize(keys_), values_.data(), std::ssize(keys_)};
  }

  /// Hands back what was read.
  void finish() const {
    const std::byte* next = values_.data();
    for (Index at = 0; reads_ && at < call_.key_count; ++at) {
      copy(signs_[at], next, given(at));
      next += signs_[at] != 0 ? algebra_.size : 0;
    }
  }

 private:
  std::byte* given(Index position) const {
    return Strip(call_.values, 0).first + position * algebra_.size;
  }

  bool is_zero(const std::byte* value) const {
    return algebra_.is_number()
               ? are_equal_numbers(call_.element, value, algebra_->zero.data())
               : std::count(value, value + algebra_.size, std::byte{}) == algebra_.size;
  }

  void copy(int sign, const std::byte* from, std::byte* to) const {
    if (sign < 0) return algebra_->multiply(1, {algebra_->minus_one.data(), 0}, {from, 0}, {to, 0});
    if (sign == 0) return fill_with_zeros(algebra_, 1, {to, 0});
    std::memcpy(to, from, algebra_.size);
  }

  const ElementCall& call_;
  Algebra algebra_;
  bool reads_;
  std::vector<int> signs_;
  std::vector<Index> keys_;
  std::vector<std::byte> values_;
};

}  // namespace

void access_elements(const Layout& layout, const ElementCall& call) {
  require_running_mpi();
  const LayoutState& state = Access::state(layout);
  const Communicator& everyone = state.grid->communicator();
  everyone.require_agreement(
      "the access to elements",
      fmt::format("operation {} on {} bytes each of {}", static_cast<int>(call.operation),
                  call.element.size, to_string(state)));
  if (state.folds.empty() && !state.sectors) return ElementAccess(state, call).run();
  std::unique_ptr<StoredCall> packed;
  everyone.fail_together([&] { packed = std::make_unique<StoredCall>(state, call); });
  ElementAccess(state, packed->stored()).run();
  packed->finish();
}

}  // namespace redist::detail
