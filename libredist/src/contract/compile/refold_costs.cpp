#include "contract/compile/refold_costs.hpp"

namespace redist::detail {
namespace {

/// In plain copies, as redist-bench's S2 takes them: following a list of pairs, and for an element
/// that changes rank, doing so again at the other end.
constexpr double kRefoldingPasses = 2;
/// A stopover lies in memory as the view does, which repays its copy if it is read this often.
constexpr double kRereadsThatRepay = 8;

}  // namespace

RefoldRoute refold_route(const Statements& statements, const DistributionCoder& coder,
                         MoveCosts& costs, const Mention& mention, const CompactDistribution& own,
                         const CompactDistribution& there, MeshModes summing, double room) {
  const Refolding& refolding = *mention.refolding;
  const TensorInfo& tensor = statements.tensors[mention.tensor];
  const Mesh& mesh = coder.mesh();
  const CompactDistribution nearby = renamed(there, mention.indices, mention.stored_indices());
  // The processes that a rank's pairs are spread over, and the replicas that each must reach.
  int holders = 1;
  int replicas = 1;
  MeshModes terms = 0;
  for (const int mode : list_of(mesh.proper_modes())) {
    const bool is_dealt = own.lists.distributes(mode) || own.lists.pins(mode);
    const bool stays = own.lists.place[mode] == nearby.lists.place[mode] &&
                       own.lists.position[mode] == nearby.lists.position[mode] &&
                       own.forms[mode] == nearby.forms[mode];
    if (is_dealt && !stays) holders *= mesh.size(mode);
    if (refolding.gathers() || !(there.lists.distributes(mode) || contains(summing, mode)))
      continue;
    if (!is_dealt) replicas *= mesh.size(mode);
    if (!nearby.lists.distributes(mode)) terms |= mesh_mode(mode);
  }
  const double pairs = coder.tile(there, refolding.view_shape()) * refolding.terms_an_element();
  const CostModel model = statements.costs();
  const double local = model.copy(kRefoldingPasses * tensor.bytes(pairs));
  RefoldRoute direct{{Index{holders} * replicas - 1, pairs * (replicas - 1.0 / holders)}};
  const double bytes = tensor.bytes(direct.exchange.volume);
  direct.seconds = local + model.copy(kRefoldingPasses * bytes) +
                   model.exchange(static_cast<int>(direct.exchange.messages), bytes);

  const double stopover = coder.bytes(nearby, tensor);
  if (stopover > room) return direct;
  const double moving = refolding.gathers()
                            ? costs.seconds(own, nearby, tensor)
                            : costs.seconds(nearby, own, tensor, terms) + model.copy(stopover);
  const bool is_reread =
      tensor.bytes(pairs) > kRereadsThatRepay * stopover && tensor.role != Role::temporary;
  if (local + moving >= direct.seconds && !is_reread) return direct;
  return {direct.exchange, local + moving, nearby, terms};
}

}  // namespace redist::detail
