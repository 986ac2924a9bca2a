// G1: a dense product of floats in the min-plus semiring, beside sgemm and GraphBLAS.
#include <cmath>

#include "contractions.hpp"
#include "measure.hpp"
#include "redist/contract.hpp"
#ifdef REDIST_BENCH_GRAPHBLAS
#include "graphblas.hpp"
#endif

namespace redist::bench {
namespace {

using detail::Index;

float length_at(Index i, Index j) {
  return static_cast<float>((i * 7919 + j * 104729 + i * j) % 100003);
}

float shortest_at(Index i, Index j, Index n) {
  float least = INFINITY;
  for (Index k = 0; k < n; ++k) least = std::min(least, length_at(i, k) + length_at(k, j));
  return least;
}

double flops_of(Index n) { return 2 * std::pow(static_cast<double>(n), 3); }

template <class Visit>
void for_each_held(Tensor<float>& matrix, Index step, const Visit& visit) {
  const Layout& layout = matrix.layout();
  const Index rows = layout.local_shape()[0];
  for (Index at = 0; at < static_cast<Index>(matrix.local_size()); at += step)
    visit(matrix.data()[at], layout.global_index(0, at % rows), layout.global_index(1, at / rows));
}

/// statement(C, A, B) is run once, and some elements are compared with their sums written out.
template <class Statement>
Timed min_plus(const std::string& name, Index n, const Monoid<float>& algebra,
               const detail::Communicator& world, Statement statement) {
  const Layout layout(Grid(world.get()), {n, n});
  const auto matrices = std::make_shared<std::vector<Tensor<float>>>();
  for (int count = 0; count < 3; ++count)
    for_each_held(matrices->emplace_back(layout, algebra), 1,
                  [](float& value, Index i, Index j) { value = length_at(i, j); });
  const auto run = [=] { statement((*matrices)[0], (*matrices)[1], (*matrices)[2]); };
  run();
  bool right = true;
  for_each_held((*matrices)[0], 997,
                [&](float value, Index i, Index j) { right &= value == shortest_at(i, j, n); });
  if (!world.all(right)) throw Error(name + " gives a wrong product");
  return {name, flops_of(n), run};
}

#ifdef REDIST_BENCH_GRAPHBLAS
Timed graphblas_min_plus(Index n, const detail::Communicator& world) {
  const GraphblasMatrix a = graphblas_matrix(GrB_FP32, n, n);
  const GraphblasMatrix b = graphblas_matrix(GrB_FP32, n, n);
  const GraphblasMatrix c = graphblas_matrix(GrB_FP32, n, n);
  const auto multiply = [=, &world] {
    on_all_cores(world, [&] {
      GrB_mxm(c.get(), nullptr, nullptr, GrB_MIN_PLUS_SEMIRING_FP32, a.get(), b.get(), nullptr);
      GrB_Matrix_wait(c.get(), GrB_MATERIALIZE);
    });
  };
  on_all_cores(world, [&] {
    for (GrB_Matrix matrix : {a.get(), b.get(), c.get()}) {
      GrB_Matrix_assign_FP32(matrix, nullptr, nullptr, 0, GrB_ALL, n, GrB_ALL, n, nullptr);
      for (Index at = 0; at < n * n; ++at)
        GrB_Matrix_setElement_FP32(matrix, length_at(at / n, at % n), at / n, at % n);
    }
  });
  multiply();
  float corner = shortest_at(n - 1, 0, n);
  if (world.rank() == 0) GrB_Matrix_extractElement_FP32(&(corner = -1), c.get(), n - 1, 0);
  if (!world.all(corner == shortest_at(n - 1, 0, n)))
    throw Error("GraphBLAS gives a wrong product");
  return {"GraphBLAS", flops_of(n), multiply};
}
#endif

}  // namespace

std::vector<Timed> min_plus_contenders(Index n, [[maybe_unused]] bool with_peers,
                                       const detail::Communicator& world) {
  const auto least = [](float a, float b) { return std::min(a, b); };
  const auto plus = [](float a, float b) { return a + b; };
  const auto product = [](Tensor<float>& c, Tensor<float>& a, Tensor<float>& b) {
    c["ij"].with({.threads = 1}) = a["ik"] * b["kj"];
  };
  const auto by_function = [=](Tensor<float>& c, Tensor<float>& a, Tensor<float>& b) {
    c["ij"].with({.threads = 1}) = Function(plus)(a["ik"], b["kj"]);
  };
  std::vector<Timed> contenders{
      local_gemm<float>(static_cast<int>(n), world.size()),
      min_plus("libredist", n, Semiring<float>::named("min-plus"), world, product),
      min_plus("libredist, own semiring", n, Semiring<float>(INFINITY, least, 0, plus), world,
               product),
      min_plus("libredist, function and monoid", n, Monoid<float>(INFINITY, least), world,
               by_function)};
#ifdef REDIST_BENCH_GRAPHBLAS
  if (with_peers) contenders.push_back(graphblas_min_plus(n, world));
#endif
  return contenders;
}

}  // namespace redist::bench
