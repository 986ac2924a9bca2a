// The examples of docs/symmetry.md.
#include <array>
#include <cmath>
#include <redist/contract.hpp>
#include <redist/redist.hpp>

namespace {

using redist::Layout;
using redist::Tensor;

bool run() {
  redist::Grid grid(MPI_COMM_WORLD, {2, 2});
  Tensor<double> T(Layout::packed(grid, {12, 12, 4, 4}, "[ab][ij]"));
  Tensor<double> Z(T.layout()), F({grid, {12, 12}});
  const std::array<std::int64_t, 1> key{5 + 12 * (2 + 12 * (0 + 4 * 1))};
  redist::write_elements(T.layout(), T.data(), key, std::array{3.0});  // and -3 at (2, 5, 0, 1)
  F["aa"] = 1;
  Z["abij"] = F["ae"] * T["ebij"];  // X(abij) - X(baij)
  const bool is_doubled = norm(Z["abij"]) == 12;

  Tensor<double> cyclic(Layout::packed(grid, {12, 12, 4, 4}, "[ab][ij]", "[(0),(1),(),()]"));
  Tensor<double> partly(Layout::packed(grid, {12, 12, 4, 4}, "ab[ij]"));
  redistribute(T, cyclic);
  unpack(cyclic, partly);
  pack(partly, Z);
  return is_doubled && norm(partly["abij"]) == 6 && norm(Z["abij"] - T["abij"]) == 0;
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  const bool is_right = run();
  MPI_Finalize();
  return is_right ? 0 : 1;
}
