// The examples of docs/sectors.md: two sites of the AKLT state of a spin-1 chain, whose tensors
// conserve the magnetisation. Its Heisenberg energy is -4/3 a bond.
#include <cmath>
#include <cstdio>
#include <redist/contract.hpp>

namespace {

using redist::Layout;
using redist::Range;
using redist::Tensor;

/// Collective. All ranks give the same elements here.
void set(Tensor<double>& tensor, const std::vector<std::int64_t>& keys,
         const std::vector<double>& values) {
  redist::write_elements(tensor.layout(), tensor.data(), keys, values);
}

bool run() {
  const redist::Grid grid(MPI_COMM_WORLD);
  // Lengths, and charges: twice the magnetisation.
  const std::vector<Range> bond{{1, {1}}, {1, {-1}}};
  const std::vector<Range> spin{{1, {2}}, {1, {0}}, {1, {-2}}};
  Tensor<double> A(Layout::in_sectors(grid, {{bond, spin, bond}, "++-"}));  // left + spin = right
  Tensor<double> Sz(Layout::in_sectors(grid, {{spin, spin}, "+-"}));
  Tensor<double> Sp(Layout::in_sectors(grid, {{spin, spin}, "+-", {2}}));  // raises the charge by 2
  Tensor<double> H(Layout::in_sectors(grid, {{spin, spin, spin, spin}, "++--"}));
  Tensor<double> pair(Layout::in_sectors(grid, {{bond, spin, spin, bond}, "+++-"}));
  const double root = std::sqrt(2.0);
  set(A, {1, 2, 9, 10}, {root, 1, -1, -root});
  set(Sz, {0, 8}, {1, -1});
  set(Sp, {3, 7}, {root, root});

  H["stuv"] = Sz["su"] * Sz["tv"] + 0.5 * (Sp["su"] * Sp["vt"] + Sp["us"] * Sp["tv"]);
  pair["lstr"] = A["lsm"] * A["mtr"];
  const double energy =
      dot(pair["lstr"], H["stuv"] * pair["luvr"]) / dot(pair["lstr"], pair["lstr"]);

  Tensor<double> dense({grid, pair.layout().shape()});
  unpack(pair, dense);
  pack(dense, pair);
  if (grid.coordinates() == std::vector<int>(grid.mesh().size()))
    std::printf("energy a bond: %.12f\n", energy);
  return std::abs(energy + 4.0 / 3) < 1e-12 && norm(dense["lstr"] - pair["lstr"]) == 0;
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  const bool is_right = run();
  MPI_Finalize();
  return is_right ? 0 : 1;
}
