#include "exec/transfer_state.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "exec/piece_type.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kLargestMessage = Index{1} << 30;
/// Of a message from a tile in place; and of one that MPI transposes, which must stay in the cache.
constexpr Index kTypedBytes = Index{4} << 20;
constexpr Index kTransposedBytes = Index{256} << 10;

/// Calls visit(is a slot, its number, bytes) for each region of the staging.
template <class Visit>
void for_each_region(const Routing& routing, const Visit& visit) {
  const Schedule& schedule = routing.schedule();
  const Index size = routing.algebra().size;
  for (int slot = 0; slot < schedule.slots(); ++slot)
    visit(true, slot, schedule.outgoing().size(schedule.piece_in(slot)) * size);
  for (int index = 0; index < count_of(schedule.receives()); ++index) {
    const Link& link = schedule.receives()[index];
    if (link.member != schedule.group().me())
      visit(false, index, schedule.incoming().size(link.piece) * size);
  }
}

Index padded(Index bytes) { return ceil_div(bytes, kLine) * kLine; }

}  // namespace

Index TransferRoute::staging_bytes() const {
  Index total = 0;
  for_each_region(routing,
                  [&](bool, int, Index bytes) { total = saturating_sum(total, padded(bytes)); });
  return total;
}

TransferState::TransferState(std::shared_ptr<TransferRoute> route, const Tiles& tiles,
                             const MemoryOrders& orders, const Tuning& tuning,
                             std::optional<Index> memory_limit)
    : route_(std::move(route)),
      routing_(route_->routing),
      orders_(orders),
      is_staged_(tiles.write.scaling != nullptr || routing_.leg().summing != 0 ||
                 volume(routing_.format().longest) * routing_.algebra().size <=
                     tuning.staged_bytes / routing_.most_pieces()) {
  get_staging(memory_limit);
  keep(tiles);
  tiles_.adapt_to_sizes(routing_.source_bytes(), routing_.target_bytes(), tuning.stream_bytes);
  tiles_.stream_outbox = routing_.source_bytes() >= tuning.stream_bytes;
  if (tiles_.write.stream || tiles_.stream_outbox) tiles_.threads = routing_.threads();
  is_staged_ ? start_staged() : start_in_place(tuning);
}

/// Ranks may differ in whether they need any and have a spare, and all must take part.
void TransferState::get_staging(std::optional<Index> memory_limit) {
  const Index bytes = is_staged_ ? route_->staging_bytes() : 0;
  if (memory_limit) {
    route_->grid->communicator().fail_together([&] {
      const Index needed = bytes + routing_.source_bytes() + routing_.target_bytes();
      if (needed <= *memory_limit) return;
      throw InputError(fmt::format(
          "start() stages whole pieces, so it needs {} bytes, but the memory limit allows {}",
          needed, *memory_limit));
    });
  }
  staging_ = route_->grid->allocate(route_->spares.empty() ? bytes : 0);
  route_->has_staged = route_->has_staged || is_staged_;
  if (!is_staged_ || route_->spares.empty()) return;
  staging_ = std::move(route_->spares.back());
  route_->spares.pop_back();
}

void TransferState::start_in_place(const Tuning& tuning) {
  const Schedule& schedule = routing_.schedule();
  const Index size = routing_.algebra().size;
  const Index bytes = tuning.slab_bytes.value_or(
      Texture(routing_.format(), orders_, size).transposes() ? kTransposedBytes : kTypedBytes);
  MPI_Comm group = routing_.group().communicator().get();
  const auto start = [&](auto call, auto* tile, const Index* strides, End end, const Slabs& slab) {
    for (const Link& link : end == End::source ? schedule.sends() : schedule.receives()) {
      if (link.member == schedule.group().me()) continue;
      const Datatype type =
          piece_type(end == End::source ? schedule.outgoing() : schedule.incoming(), link.piece,
                     end, strides, slab, orders_.source, size);
      if (type.get() == MPI_DATATYPE_NULL) continue;
      check_mpi(call(tile, 1, type.get(), link.member, kTransferTag, group,
                     &requests_.emplace_back(MPI_REQUEST_NULL)),
                "starting a message");
    }
  };
  for (Slabs slab(routing_.format().longest, std::max<Index>(bytes / size, 1), orders_.source,
                  orders_.target);
       !slab.done(); slab.advance()) {
    start(MPI_Irecv, tiles_.target, tiles_.target_strides, End::target, slab);
    start(MPI_Isend, tiles_.source, tiles_.source_strides, End::source, slab);
  }

  if (schedule.own_incoming() < 0) return;
  std::vector<StridedBytes> sources(schedule.incoming().count());
  sources[schedule.own_incoming()] = {const_cast<std::byte*>(tiles_.source), tiles_.source_strides};
  Slabs slab = slabs();
  const Packer packer(schedule, routing_.format(), routing_.source_extents(), orders_, tiles_, slab,
                      routing_.algebra());
  for (; !slab.done(); slab.advance()) packer.copy_directly(End::target, sources);
}

void TransferState::start_staged() {
  const Schedule& schedule = routing_.schedule();
  slots_.resize(schedule.slots());
  links_.resize(schedule.receives().size());
  std::byte* next = staging_.data();
  for_each_region(routing_, [&](bool is_slot, int index, Index bytes) {
    (is_slot ? slots_ : links_)[index] = next;
    if (!is_slot) start_messages(false, schedule.receives()[index].member, next, bytes);
    next += padded(bytes);
  });
  for (int index = 0; index < count_of(links_); ++index) {
    if (links_[index] == nullptr) links_[index] = slots_[schedule.receives()[index].slot];
  }
  pack();
  for (const Link& link : schedule.sends()) {
    start_messages(true, link.member, slots_[link.slot],
                   schedule.outgoing().size(link.piece) * routing_.algebra().size);
  }
}

TransferState::~TransferState() {
  if (!finished_ && mpi_is_running())
    MPI_Waitall(count_of(requests_), requests_.data(), MPI_STATUSES_IGNORE);
}

void TransferState::keep(const Tiles& tiles) {
  std::copy_n(tiles.source_strides, orders_.source.order, source_strides_.begin());
  std::copy_n(tiles.target_strides, orders_.source.order, target_strides_.begin());
  tiles_ = {tiles.source, source_strides_.data(), tiles.target, target_strides_.data(), {}};
  if (const Scaling* scaling = tiles.write.scaling) {
    scaling_ = *scaling;
    const Index size =
        route_->conversion ? route_->conversion->target.element_size() : routing_.algebra().size;
    if (scaling->alpha != nullptr) scaling_.alpha = (factors_[0] = {scaling->alpha, size}).data();
    if (scaling->beta != nullptr) scaling_.beta = (factors_[1] = {scaling->beta, size}).data();
    tiles_.write.scaling = &scaling_;
  }
}

void TransferState::start_messages(bool sending, int member, std::byte* data, Index bytes) {
  MPI_Comm group = routing_.group().communicator().get();
  for (Index done = 0; done < bytes; done += kLargestMessage) {
    const auto count = static_cast<int>(std::min(kLargestMessage, bytes - done));
    MPI_Request* request = &requests_.emplace_back(MPI_REQUEST_NULL);
    check_mpi(sending
                  ? MPI_Isend(data + done, count, MPI_BYTE, member, kTransferTag, group, request)
                  : MPI_Irecv(data + done, count, MPI_BYTE, member, kTransferTag, group, request),
              "starting a message");
  }
}

Slabs TransferState::slabs() const {
  return {routing_.format().longest, routing_.capacity(kCachedSlabBytes * routing_.most_threads()),
          orders_.source, orders_.target};
}

void TransferState::pack() {
  Slabs slab = slabs();
  const Packer packer(routing_.schedule(), routing_.format(), routing_.source_extents(), orders_,
                      tiles_, slab, routing_.algebra());
  std::vector<std::byte*> next = slots_;
  std::vector<Index> bytes(next.size());
  for (; !slab.done(); slab.advance()) {
    packer.pack(next);
    packer.copy_own_piece();
    packer.measure(bytes, {});
    for (int slot = 0; slot < count_of(next); ++slot) next[slot] += bytes[slot];
  }
}

void TransferState::unpack() {
  const Schedule& schedule = routing_.schedule();
  Slabs slab = slabs();
  const Packer packer(schedule, routing_.format(), routing_.source_extents(), orders_, tiles_, slab,
                      routing_.algebra());
  std::vector<Index> bytes(schedule.incoming().count());
  std::vector<std::byte*> totals(bytes.size());
  std::vector<const std::byte*> received(links_.size());
  for (; !slab.done(); slab.advance()) {
    packer.measure({}, bytes);
    std::copy(links_.begin(), links_.end(), received.begin());
    // Each piece is added up in its first term.
    for (int piece = 0; piece < count_of(totals); ++piece)
      totals[piece] = links_[static_cast<std::size_t>(piece) * schedule.terms()];
    packer.add_terms(bytes, received, totals);
    packer.unpack(received);
    for (int index = 0; index < count_of(links_); ++index)
      links_[index] += bytes[schedule.receives()[index].piece];
  }
  route_->spares.push_back(std::move(staging_));
}

void TransferState::finish() {
  if (is_staged_) unpack();
  finished_ = true;
}

bool TransferState::test() {
  if (finished_) return true;
  require_running_mpi();
  int done = 0;
  check_mpi(MPI_Testall(count_of(requests_), requests_.data(), &done, MPI_STATUSES_IGNORE),
            "MPI_Testall");
  if (done != 0) finish();
  return finished_;
}

void TransferState::wait() {
  if (finished_) return;
  require_running_mpi();
  wait_for_all(requests_);
  finish();
}

}  // namespace redist::detail
