#include "verifier/plans/holdings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::verifier {
namespace {

using detail::count_of;
using detail::Dealing;

ModeHolding dealt(const detail::ModeDistribution& written, const std::vector<int>& mesh,
                  const Span& span, int number) {
  ModeHolding mode{span};
  for (const int mesh_mode : written.over) {
    if (mesh[mesh_mode] > 1) mode.list.push_back(mesh_mode);
    mode.ranks *= mesh[mesh_mode];
  }
  const bool grows = span.extent.growth != 0;
  if (written.dealing == Dealing::lengths &&
      (grows ||
       std::accumulate(written.lengths.begin(), written.lengths.end(), Wide{0}) != span.whole)) {
    throw InputError(
        fmt::format("the lengths of tensor mode {} do not add up to its extent", number));
  }
  if (mode.ranks == 1) return mode;
  mode.alignment = written.alignment % mode.ranks;
  if (written.dealing == Dealing::lengths) {
    mode.starts.push_back(0);
    for (const Index length : written.lengths) mode.starts.push_back(mode.starts.back() + length);
  } else if (written.dealing == Dealing::cyclic) {
    mode.block = {written.block};
  } else if (!grows) {
    mode.block = {std::max<Index>((span.whole + mode.ranks - 1) / mode.ranks, 1)};
  } else if (span.whole % mode.ranks == 0) {
    mode.block = {0, span.whole / mode.ranks};
  } else {
    throw InputError(fmt::format(
        "tensor mode {} has {} blocks, which do not divide its base extent", number, mode.ranks));
  }
  return mode;
}

}  // namespace

Linear Stripe::index_at(const Linear& local) const {
  if (period == 0) return first + local;
  const Wide rounds = quotient(local.fixed + skipped, width.fixed);
  return first + Linear{local.fixed + skipped + rounds * (period - width.fixed),
                        local.growth / width.fixed * period};
}

Stripe ModeHolding::stripe(Index turn, Index turns) const {
  if (ranks == 1) return {{}, span.extent};
  if (block.growth != 0) return {block * turn, block * turns};
  const Wide begin = (starts.empty() ? block.fixed * turn : starts[turn]) - span.offset;
  const Wide end =
      begin + (starts.empty() ? block.fixed * turns : starts[turn + turns] - starts[turn]);
  const Wide period = block.fixed * ranks;
  if (starts.empty() && (span.extent.growth != 0 || period < span.offset + span.extent.fixed)) {
    const Wide rounds = quotient(-begin, period);
    return {{begin},
            {end - begin},
            period,
            rounds * (end - begin) + std::min(-begin - rounds * period, end - begin)};
  }
  const auto within = [&](Wide index) { return std::clamp<Wide>(index, 0, span.extent.fixed); };
  return {{within(begin)}, {within(end) - within(begin)}};
}

Index ModeHolding::holder_of(Wide index, Wide n) const {
  index += span.offset;
  if (starts.empty()) return static_cast<Index>((index / block.at(n) + alignment) % ranks);
  return (std::upper_bound(starts.begin(), starts.end(), index) - starts.begin() - 1) % ranks;
}

Wide ModeHolding::index_of(Index rank, Wide local, Wide n) const {
  if (starts.empty()) return stripe(turn_of(rank)).index_at({local}).at(n);
  for (Index run = rank; run + 1 < count_of(starts); run += ranks) {
    const Stripe own = stripe(run);
    if (local < own.width.fixed) return own.first.fixed + local;
    local -= own.width.fixed;
  }
  return span.extent.fixed;
}

Holding::Holding(std::vector<int> mesh, std::vector<int> ranks,
                 const detail::Distribution& distribution, const std::vector<int>& origins,
                 const std::vector<Span>& spans)
    : text_(detail::printable(to_string(distribution))),
      mesh_(std::move(mesh)),
      ranks_(std::move(ranks)),
      modes_(spans.size()),
      root_(mesh_.size(), -1) {
  for (const int size : mesh_) {
    strides_.push_back(seats_);
    seats_ *= size;
  }
  if (distribution.order() != count_of(origins)) {
    throw InputError(fmt::format("{} has {} modes, but the tensor has {} there", text_,
                                 distribution.order(), origins.size()));
  }
  for (int mode = 0; mode < distribution.order(); ++mode)
    modes_[origins[mode]] = dealt(distribution.modes[mode], mesh_, spans[origins[mode]], mode);
  int rest = distribution.root;
  for (const int mode : distribution.pinned) {
    if (mesh_[mode] > 1) root_[mode] = rest % mesh_[mode];
    rest /= mesh_[mode];
  }
}

std::vector<int> Holding::seats_by_rank(int ranks) const {
  std::vector<int> seats(ranks, -1);
  for (int seat = 0; seat < seats_; ++seat) seats[rank_at(seat)] = seat;
  return seats;
}

std::vector<int> Holding::process_at(int seat) const {
  std::vector<int> process(mesh_.size());
  for (int mode = 0; mode < count_of(mesh_); ++mode)
    process[mode] = seat / strides_[mode] % mesh_[mode];
  return process;
}

std::string Holding::name_of(int seat) const {
  return fmt::format("process ({}), rank {},", fmt::join(process_at(seat), ","), rank_at(seat));
}

bool Holding::has_tile(const std::vector<int>& process) const {
  return std::equal(root_.begin(), root_.end(), process.begin(),
                    [](int root, int coordinate) { return root < 0 || root == coordinate; });
}

Index Holding::rank_within(const ModeList& list, const std::vector<int>& process) const {
  Index rank = 0;
  for (int index = count_of(list) - 1; index >= 0; --index)
    rank = rank * mesh_[list[index]] + process[list[index]];
  return rank;
}

int Holding::seat_with(const std::vector<Index>& mode_ranks) const {
  Index seat = 0;
  for (int mode = 0; mode < count_of(mesh_); ++mode)
    seat += std::max(root_[mode], 0) * strides_[mode];
  for (int mode = 0; mode < count_of(modes_); ++mode) {
    Index rest = mode_ranks[mode];
    for (const int mesh_mode : modes_[mode] ? modes_[mode]->list : ModeList{}) {
      seat += rest % mesh_[mesh_mode] * strides_[mesh_mode];
      rest /= mesh_[mesh_mode];
    }
  }
  return static_cast<int>(seat);
}

std::vector<std::pair<Index, Index>> Holding::digits_of(const ModeList& list) const {
  std::vector<std::pair<Index, Index>> digits;
  for (const int mode : list) {
    if (digits.empty() || digits.back().first * digits.back().second != strides_[mode])
      digits.emplace_back(strides_[mode], 1);
    digits.back().second *= mesh_[mode];
  }
  return digits;
}

bool Holding::is_written_like(const Holding& other) const {
  for (int mode = 0; mode < count_of(modes_); ++mode) {
    const auto& a = modes_[mode];
    const auto& b = other.modes_[mode];
    if (a.has_value() != b.has_value()) return false;
    if (a && (digits_of(a->list) != other.digits_of(b->list) || a->block != b->block ||
              a->alignment != b->alignment || a->starts != b->starts ||
              a->span.offset != b->span.offset))
      return false;
  }
  const auto pins = [](const Holding& holding) {
    ModeList pinned;
    for (int mode = 0; mode < count_of(holding.root_); ++mode) {
      if (holding.root_[mode] >= 0) pinned.push_back(mode);
    }
    return std::pair(holding.digits_of(pinned), holding.rank_within(pinned, holding.root_));
  };
  return has_seats_of(other) && pins(*this) == pins(other);
}

}  // namespace redist::verifier
