// Jacobi iteration, shortest paths and their counts, and a product on the caller's own arrays.
#include <cmath>
#include <cstdio>
#include <redist/contract.hpp>
#include <vector>

namespace {

// NOLINTBEGIN(readability-identifier-naming,readability-isolate-declaration): as in the formulas.
using redist::Tensor;

Tensor<double> jacobi(const Tensor<double>& A, const Tensor<double>& b) {
  Tensor<double> R(A.layout()), x(b.layout()), d(b.layout()), r(b.layout());
  R["ij"] = A["ij"];
  R["ii"] = 0;
  redist::Function inv([](double value) { return 1 / value; });
  d["i"] = inv(A["ii"]);
  do {
    x["i"] = d["i"] * (b["i"] - R["ij"] * x["j"]);
    r["i"] = b["i"] - A["ij"] * x["j"];
  } while (norm(r["i"]) > 1e-6);
  return x;
}

bool solves(const redist::Grid& grid) {
  Tensor<double> A({grid, {8, 8}}), b({grid, {8}});
  A["ij"] = 1;
  A["ii"] += 12;
  b["i"] = 40;
  return norm(jacobi(A, b)["i"] - 2) < 1e-6;
}

constexpr int kFar = 1000000;

/// An n x n matrix with the lengths of a ring's edges, and `far` between other nodes.
template <class T>
void make_ring(Tensor<T>& edges, T far) {
  const redist::Layout& layout = edges.layout();
  const std::vector<std::int64_t> local = layout.local_shape();
  for (std::int64_t at = 0; at < static_cast<std::int64_t>(layout.local_size()); ++at) {
    const auto apart =
        std::abs(layout.global_index(0, at % local[0]) - layout.global_index(1, at / local[0]));
    edges.data()[at] = apart == 1 || apart == layout.shape()[0] - 1 ? 1 : far;
  }
}

bool finds_distances(const redist::Grid& grid) {
  const int n = 12;
  Tensor<float> D({grid, {n, n}}, redist::Semiring<float>::named("min-plus"));
  make_ring(D, INFINITY);
  D["ii"] = 0;
  for (int edges = 1; edges < n; edges *= 2) D["ij"] = D["ik"] * D["kj"];
  const float diameter = reduce(D["ij"], redist::Monoid<float>::named("max"));
  return diameter == 6;
}

struct Path {
  int length;
  int count;
};

bool counts_paths(const redist::Grid& grid) {
  const int n = 6;
  Tensor<int> A({grid, {n, n}});
  make_ring(A, kFar);
  Tensor<Path> P({grid, {n, n}});
  P["ij"] = Path{kFar, 0};
  P["ii"] = Path{0, 1};

  redist::Monoid<Path> shortest({kFar, 0}, [](Path a, Path b) {
    if (a.length == b.length) return Path{a.length, a.count + b.count};
    return a.length < b.length ? a : b;
  });
  Tensor<Path> Q({grid, {n, n}}, shortest);
  Q["ij"] = P["ij"];
  redist::Function append([](int edge, Path path) { return Path{edge + path.length, path.count}; });
  for (int edges = 0; edges < 3; ++edges) Q["ij"] = append(A["ik"], Q["kj"]);

  // Each node has 2^3 walks of three edges.
  redist::Function walks([](Path path) { return path.length == 3 ? path.count : 0; });
  return reduce(walks(Q["ij"])) == n * 8;
}

bool borrows(const redist::Grid& grid) {
  const redist::Layout layout(grid, {30, 30});
  std::vector<double> mine(layout.local_size(), 2.0);
  const std::int64_t columns = layout.local_shape()[1];
  auto A = Tensor<double>::borrow(layout, {mine.data(), {columns, 1}});  // by rows
  Tensor<float> C(layout);
  C["ij"] = A["ik"] * A["kj"];
  A["ij"].transform([](double& a, float c) { a = std::max<double>(a, c); }, C["ji"]);
  return mine == std::vector<double>(mine.size(), 120.0);
}
// NOLINTEND(readability-identifier-naming,readability-isolate-declaration)

}  // namespace

int main(int argc, char** argv) {
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  const redist::Grid grid(MPI_COMM_WORLD);
  int wrong = 0;
  for (const auto example : {solves, finds_distances, counts_paths, borrows})
    wrong += example(grid) ? 0 : 1;
  if (wrong > 0) std::puts("wrong result");
  MPI_Finalize();
  return wrong;
}
