// A statement on distributed tensors, and a program of several.
#include <cstdio>
#include <redist/contract.hpp>

namespace {

// NOLINTBEGIN(readability-identifier-naming,readability-isolate-declaration): as in the formulas.
bool contract() {
  redist::Grid grid(MPI_COMM_WORLD);  // chooses a mesh
  redist::Tensor<double> V({grid, {12, 12, 12, 12}}), T({grid, {12, 12, 4, 4}}),
      Z({grid, {12, 12, 4, 4}});
  V["abef"] = 2;
  T["efij"] = 3;
  Z["abij"] += 0.5 * V["abef"] * T["efij"];
  const double size = norm(Z["abij"]);

  redist::Program<double> step(grid,
                               [&] {
                                 redist::Temporary<double> S("S");
                                 S["abij"] = V["abef"] * T["efij"];
                                 Z["abij"] -= (S["abij"] + S["baji"]) / 8;
                               },
                               {&V});  // V will not change
  step();
  step();
  // NOLINTEND(readability-identifier-naming,readability-isolate-declaration)

  // Each element of Z was 0.5 * 144 * 2 * 3, and each step takes half of that away.
  return size == 432.0 * 48 && norm(Z["abij"]) == 0;
}

}  // namespace

int main(int argc, char** argv) {
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  const bool right = contract();
  if (!right) std::puts("wrong result");
  MPI_Finalize();
  return right ? 0 : 1;
}
