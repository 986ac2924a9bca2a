// Distributions in a few bytes, for a search that tries very many.
#pragma once

#include <string_view>
#include <vector>

#include "contract/language/statements.hpp"
#include "rules/arrangement.hpp"

namespace redist::detail {

struct CompactDistribution {
  /// Its places are a tensor's modes, or an operation's indices.
  Arrangement lists;
  /// By mesh mode, how its list deals: a number in DistributionCoder, where 0 is elemental.
  std::array<std::uint16_t, kMaxMeshOrder> forms{};

  bool operator==(const CompactDistribution&) const = default;

  /// Moves a mesh mode into a list, or to kReplicated. Both lists become elemental.
  void move(int mesh_mode, int place, bool to_front = false);
  void swap(int a, int b);
  /// Makes the lists of the other `indices` elemental, since a form may suit only one extent.
  void keep_forms_of(std::string_view indices, std::string_view kept);
};

/// The same by other letters. The mesh modes of letters that `to` lacks replicate, as pinned ones
/// do.
CompactDistribution renamed(const CompactDistribution& compact, std::string_view from,
                            std::string_view to);

/// The mesh modes that deal an operation's summed indices.
MeshModes summing_modes(const CompactDistribution& compact, const Operation& operation);

/// Whether an operation that is dealt so leaves an operand's tensor where it is, replicas aside.
bool stays_in_place(const Operation& operation, const CompactDistribution& compact, int operand,
                    const std::vector<CompactDistribution>& tensors);

/// Among how many processes a product shares out A's own indices, B's, and the summed ones.
std::array<int, 3> product_grid(const CompactDistribution& compact, const Operation& operation,
                                const Mesh& mesh);

/// Between distributions and their compact form.
class DistributionCoder {
 public:
  explicit DistributionCoder(Mesh mesh) : mesh_(std::move(mesh)) {}

  const Mesh& mesh() const { return mesh_; }
  CompactDistribution of(const Distribution& distribution);
  /// Pinned at root 0.
  Distribution spell(const CompactDistribution& compact, int order) const;
  /// The largest.
  double tile(const CompactDistribution& compact, const Shape& shape) const;
  double bytes(const CompactDistribution& compact, const TensorInfo& tensor) const {
    return tensor.bytes(tile(compact, tensor.shape));
  }

 private:
  Mesh mesh_;
  std::vector<ModeDistribution> forms_{ModeDistribution{}};
};

}  // namespace redist::detail
