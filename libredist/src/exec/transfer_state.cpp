#include "exec/transfer_state.hpp"

#include <algorithm>

#include "exec/stage.hpp"

namespace redist::detail {
namespace {

constexpr Index kLargestMessage = Index{1} << 30;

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
                             const MemoryOrders& orders, Index stream_bytes)
    : route_(std::move(route)), routing_(route_->routing), orders_(orders) {
  // Ranks may differ in whether they have a spare, and all must take part in allocating.
  staging_ = route_->grid->allocate(route_->spares.empty() ? route_->staging_bytes() : 0);
  if (!route_->spares.empty()) {
    staging_ = std::move(route_->spares.back());
    route_->spares.pop_back();
  }
  keep(tiles);
  tiles_.adapt_to_sizes(routing_.source_bytes(), routing_.target_bytes(), stream_bytes);
  tiles_.stream_outbox = routing_.source_bytes() >= stream_bytes;
  if (tiles_.write.stream || tiles_.stream_outbox) tiles_.threads = routing_.threads();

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
  finished_ = true;
  route_->spares.push_back(std::move(staging_));
}

bool TransferState::test() {
  if (finished_) return true;
  require_running_mpi();
  int done = 0;
  check_mpi(MPI_Testall(count_of(requests_), requests_.data(), &done, MPI_STATUSES_IGNORE),
            "MPI_Testall");
  if (done != 0) unpack();
  return finished_;
}

void TransferState::wait() {
  if (finished_) return;
  require_running_mpi();
  check_mpi(MPI_Waitall(count_of(requests_), requests_.data(), MPI_STATUSES_IGNORE), "MPI_Waitall");
  unpack();
}

}  // namespace redist::detail
