#include "out_of_core/tile_exchange.hpp"

namespace redist::detail {
namespace {

// A tile is a tensor of the elements of a share, the shares, and the terms of a sum.
constexpr int kShareMode = 1;
constexpr int kTermMode = 2;

Partition dealt_along(int mode, const Mesh& mesh, const Shape& shape) {
  Distribution distribution{std::vector<ModeDistribution>(shape.size())};
  if (mode >= 0) distribution.modes[mode].over = {0};
  return {mesh, distribution, shape};
}

Leg leg_for(int tensor, const Scheme& scheme, const Nodes& nodes) {
  const int ranks = scheme.ranks;
  const Mesh mesh({ranks});
  const Shape shape{scheme.share(tensor), ranks, 1};
  const Partition shares = dealt_along(kShareMode, mesh, shape);
  Leg leg{shares, shares, 0, "tiles", Collective::exchange, ModeList{0}, {.nodes = nodes}, ranks};
  if (tensor == kTensorC) {
    leg.source = dealt_along(kTermMode, mesh, {shape[0], ranks, ranks});
    leg.summing = tensor_mode(kTermMode);
    leg.collective = Collective::reduce_scatter;
  } else if (tensor == scheme.common) {
    leg.target = dealt_along(-1, mesh, shape);
    leg.collective = Collective::allgather;
  } else {
    // Each rank takes the seat of the one that it receives from.
    leg.over.reset();
    const int side = scheme.side;
    for (int rank = 0; rank < ranks; ++rank)
      leg.seating.target.push_back(tensor == kTensorA ? (rank + side) % ranks
                                                      : rank / side * side + (rank + 1) % side);
  }
  return leg;
}

}  // namespace

TileExchange::TileExchange(GridState& grid, const FileProduct& product, const Scheme& scheme,
                           const Options& options)
    : scheme_(scheme), element_size_(product.algebra().size) {
  const Nodes nodes = grid.nodes().cut(scheme.ranks, options.ranks_per_node);
  const auto staging = std::make_shared<Pool>();
  for (int tensor = 0; tensor < count_of(product.tensors); ++tensor) {
    if (scheme.passes(tensor).moves == 0) continue;
    stages_[tensor] =
        std::make_unique<Stage>(grid, leg_for(tensor, scheme, nodes), product.algebra(),
                                Options{.transport = options.transport, .threads = options.threads},
                                Tuning{.slab_bytes = kCachedSlabBytes}, staging);
  }
}

void TileExchange::run(int tensor, const std::byte* from, std::byte* to, const Scaling* scaling) {
  const Index share = scheme_.share(tensor) * element_size_;
  const std::array<Index, 3> strides{element_size_, share, share * scheme_.ranks};
  const ModeOrder order = ModeOrder::natural(count_of(strides));
  stages_[tensor]->run({from, strides.data(), to, strides.data(), {scaling}}, {order, order});
  sent_ += stages_[tensor]->sent_bytes();
}

// A stage packs each slab before it unpacks the same positions, so one buffer is enough.
void TileExchange::shift(int tensor, std::byte* tile) { run(tensor, tile, tile); }

void TileExchange::allgather(const std::byte* share, std::byte* tile) {
  run(scheme_.common, share, tile);
}

void TileExchange::reduce_scatter(const std::byte* tile, std::byte* share, bool accumulates) {
  const Scaling adding{.adds = true};
  run(kTensorC, tile, share, accumulates ? &adding : nullptr);
}

}  // namespace redist::detail
