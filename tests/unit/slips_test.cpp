// The small cases of docs/proofs/slips.md, by the literal simulator.
#include <gtest/gtest.h>

#include "layout/notation.hpp"
#include "support/requests.hpp"
#include "verifier/simulator.hpp"

namespace redist::testing {
namespace {

using namespace detail;
using Sizes = std::vector<Index>;

/// The size of the piece that each process has for `target`.
Sizes pieces_for(int target, const std::string& request, const std::string& mesh_text,
                 const Shape& shape) {
  const Mesh mesh = parse_mesh(mesh_text);
  const Endpoints ends = endpoints_of(request, mesh);
  const verifier::Simulation simulation(
      {.mesh = mesh.sizes(), .shape = shape, .from = ends.source, .to = ends.target});
  Sizes sizes(mesh.processes(), 1);
  for (int source = 0; source < mesh.processes(); ++source) {
    for (const auto& indices : simulation.piece(source, target)) sizes[source] *= count_of(indices);
  }
  return sizes;
}

TEST(Slips, PiecesCanDifferByMoreThanOneElement) {
  EXPECT_EQ(pieces_for(0, "[(0),(1)]->[(),()]", "2x2", {3, 3}), (Sizes{4, 2, 2, 1}));
}

TEST(Slips, APermutationsPartnerIsNotFoundByCopyingCoordinates) {
  // Process (0,2) has rank 4, and takes its tile from (0,1), of rank 2. There is no process (2,0).
  EXPECT_EQ(pieces_for(4, "[(0,1)]->[(1,0)]", "2x3", {6}), (Sizes{0, 0, 1, 0, 0, 0}));
}

TEST(Slips, APieceIsAlsoCutByTheGainedSuffix) {
  EXPECT_EQ(pieces_for(0, "[(),(0)]->[(0),()]", "2", {2, 2}), (Sizes{1, 1}));
}

TEST(Slips, AProcessesOwnPieceNeedNotBeItsLargest) {
  EXPECT_EQ(pieces_for(1, "[(),(0)]->[(0),()]", "2", {1, 2})[1], 0);
  EXPECT_EQ(pieces_for(0, "[(),(0)]->[(0),()]", "2", {1, 2})[1], 1);
}

TEST(Slips, TheMotivatingExampleHasOtherPartners) {
  EXPECT_EQ(pieces_for(0, "[(0),(1)]->[(1),(0)]", "2x4", {4, 4}), (Sizes{1, 0, 0, 0, 1, 0, 0, 0}));
  // Process (1,0) needs data from the other row only.
  EXPECT_EQ(pieces_for(1, "[(0),(1)]->[(1),(0)]", "2x4", {4, 4}), (Sizes{0, 0, 1, 0, 0, 0, 1, 0}));
}

}  // namespace
}  // namespace redist::testing
