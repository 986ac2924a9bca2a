#include "contractions.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "ccsd/problem.hpp"
#include "coupled_cluster/equations.hpp"
#include "coupled_cluster/integrals.hpp"
#include "exec/access.hpp"
#include "io/draft.hpp"
#include "io/npy_tensor.hpp"
#include "measure.hpp"
#include "product.hpp"
#include "redist/files.hpp"
#include "sparse_cases.hpp"

namespace redist::bench {
namespace {

using detail::Communicator;
using Matrix = Tensor<double>;

Timed ccsd_iteration(const ccsd::Orbitals& orbitals) {
  auto integrals = ccsd::Integrals<Matrix>::made(orbitals);
  ccsd::make_up_integrals(integrals);
  const ccsd::Amplitudes<Matrix> now = orbitals.amplitudes("");
  ccsd::Amplitudes<Matrix> next = orbitals.amplitudes("");
  Matrix energy = orbitals("", "");
  const Program<double> program(
      orbitals.grid, [&] { ccsd::iterate<Temporary<double>>(integrals, now, next, energy); },
      integrals.all(), {.threads = 1});
  program();
  return {"libredist", program.flops(), program};
}

/// Only the flops that spin, antisymmetry and the point group leave count.
Timed ccsdt_iteration(const Grid& grid, Index occupied, Index unoccupied, int irreps) {
  namespace cc = coupled_cluster;
  const auto spaces =
      cc::Spaces::made_up(static_cast<int>(occupied), static_cast<int>(unoccupied), irreps);
  auto tensors = cc::Tensors<Matrix>::made(cc::Method::ccsdt,
                                           [&](const std::string& kinds, const std::string&) {
                                             return Matrix(spaces.layout(grid, kinds));
                                           });
  make_up_integrals(spaces, tensors);
  const Program<double> program(grid,
                                [&] { cc::iterate<Temporary<double>>(cc::Method::ccsdt, tensors); },
                                {}, {.threads = 1});
  program();
  return {irreps == 1 ? "libredist" : "with C2v", program.flops(), program};
}

/// numpy.einsum("ik,jk->ij") on files in the page cache, beside the same product in memory.
std::vector<ContractionResult> out_of_core_case(Index n, Index limit, const std::string& folder,
                                                int rounds, const Communicator& world) {
  // With mode 0 fastest, these lie as C-order arrays with the indices reversed do.
  Product product(Grid(world.get()), {"ki", "kj", "ji"}, {{'i', n}, {'j', n}, {'k', n}});
  const auto layout = [&](int tensor) { return detail::Access::state(product[tensor].layout()); };
  const auto tile = [&](int tensor) {
    return reinterpret_cast<std::byte*>(product[tensor].data());
  };
  std::deque<detail::Draft> files;
  for (int tensor = 0; tensor < 3; ++tensor) files.emplace_back(world, folder + "/operand.npy");
  for (const int tensor : {0, 1})
    write_npy_tensor(files[tensor], {.fortran_order = true}, layout(tensor), tile(tensor));
  const auto on_files = [&] {
    contract_files(world.get(), "ki,kj->ij", {files[0].path(), files[1].path()}, files[2].path(),
                   {.memory_limit = limit, .threads = 1});
  };
  const Timed from_files = product.checked(
      "out of core",
      [&] {
        on_files();
        const auto result = files[2].open_to_read();
        detail::NpyHeader header = read_npy_header(*result);
        header.fortran_order = true;
        read_npy_tile(*result, header, layout(2), tile(2));
      },
      world);
  const Timed in_core = product.checked(
      "in core", [&] { product.run(); }, world);
  return compare(
      "O1",
      {{in_core.name, in_core.flops, in_core.run}, {from_files.name, from_files.flops, on_files}},
      rounds, world);
}

/// S1 to S3. Only the flops that the symmetry leaves count.
Timed antisymmetric_product(const std::string& name, const Grid& grid, Index o, Index v,
                            const Communicator& world) {
  const auto tuples = [](Index extent, int size) {
    return static_cast<double>(detail::binomial(extent, size));
  };
  std::shared_ptr<Product> product;
  const auto make = [&](const std::array<std::string, 3>& indices, const std::string& letters) {
    Product::Extents extents;
    for (const char letter : letters) extents[letter] = letter < 'i' ? v : o;
    return product = std::make_shared<Product>(grid, indices, extents);
  };
  if (name == "S1") {
    make({"[ab][ef]", "[ef][ij]", "[ab][ij]"}, "abefij")
        ->expect({"abij"}, 2 * tuples(v, 2) * tuples(v, 2) * tuples(o, 2));
  } else if (name == "S2") {
    make({"amei", "[eb][jm]", "[ab][ij]"}, "abeijm")
        ->expect({"abij", "baij", "abji", "baji"}, 2 * std::pow(o * v, 3));
  } else {
    make({"[ab][ef]", "[efc][ijk]", "[abc][ijk]"}, "abcefijk")
        ->expect({"abcijk", "acbijk", "bcaijk"},
                 2 * tuples(v, 2) * tuples(v, 2) * tuples(v, 1) * tuples(o, 3));
  }
  return product->checked(
      "libredist", [product] { product->run(); }, world);
}

/// S4: a product with the usual multiplications, and with about half as many.
std::vector<Timed> preserving_contenders(const Grid& grid, Index n, const Communicator& world) {
  const auto product = std::make_shared<Product>(
      grid, std::array<std::string, 3>{"(ij)ac", "jcb", "iab"},
      Product::Extents{{'i', 24}, {'j', 24}, {'a', n}, {'b', n}, {'c', n}});
  std::vector<Timed> contenders;
  for (const bool preserves : {false, true}) {
    contenders.push_back(product->checked(
        preserves ? "symmetry-preserving" : "usual",
        [product, preserves] { product->run({.symmetry_preserving = preserves}); }, world));
  }
  return contenders;
}

}  // namespace

std::vector<ContractionResult> compare(const std::string& name,
                                       const std::vector<Timed>& contenders, int rounds,
                                       const Communicator& world) {
  std::vector<std::function<void()>> runs;
  runs.reserve(contenders.size());
  for (const Timed& contender : contenders) runs.push_back(contender.run);
  const std::vector<std::vector<double>> seconds = time_in_turn(world, runs, rounds, 1);
  const auto best = [&](std::size_t index) {
    return *std::min_element(seconds[index].begin(), seconds[index].end());
  };
  std::vector<ContractionResult> results;
  for (std::size_t index = 0; index < contenders.size(); ++index) {
    const double work = contenders[index].flops / contenders[0].flops;
    std::vector<double> shares(rounds);
    for (int round = 0; round < rounds; ++round)
      shares[round] = work * seconds[0][round] / seconds[index][round];
    results.push_back({name, contenders[index].name, best(index), work * best(0) / best(index),
                       median_of(shares), contenders[index].memory});
  }
  return results;
}

const std::vector<std::string>& contraction_names() {
  static const std::vector<std::string> kNames{"C1", "C2", "C3", "CCSD", "CCSDT", "O1", "G1",
                                               "S1", "S2", "S3", "S4",   "P1",    "P2", "P3",
                                               "P4", "P5", "P6", "P7",   "P8"};
  return kNames;
}

std::vector<ContractionResult> run_contraction_case(const std::string& name, double scale,
                                                    int rounds, bool with_peers,
                                                    const std::string& folder,
                                                    const Communicator& world) {
  const auto scaled = [&](double extent, int order) {
    return std::max<Index>(std::llround(extent * std::pow(scale, 1.0 / order)), 1);
  };
  const Index o = scaled(16, 4);
  const Index v = scaled(80, 4);
  const Index n = scaled(3072, 2);
  const Grid grid(world.get());
  const detail::BlasThreads one_thread(1);
  if (name == "O1")
    return out_of_core_case(scaled(6000, 2), scaled(64 << 20, 1), folder, rounds, world);
  if (name == "G1")
    return compare(name, min_plus_contenders(scaled(1024, 2), with_peers, world), rounds, world);
  if (name[0] == 'P')
    return compare(name, sparse_contenders(name, scale, with_peers, folder, world), rounds, world);
  peak_resident_bytes();
  if (name == "S4")
    return compare(name, preserving_contenders(grid, scaled(512, 2), world), rounds, world);
  std::vector<Timed> contenders;
  const auto add = [&](const std::array<std::string, 3>& indices, const Product::Extents& extents) {
    const auto product = std::make_shared<Product>(grid, indices, extents);
    contenders.push_back(product->checked(
        "libredist", [product] { product->run(); }, world));
  };
  if (name == "C1") add({"ik", "kj", "ij"}, {{'i', n}, {'j', n}, {'k', n}});
  if (name == "C2")
    add({"amei", "ebmj", "abij"}, {{'a', v}, {'b', v}, {'e', v}, {'i', o}, {'j', o}, {'m', o}});
  if (name == "C3")
    add({"abef", "efij", "abij"}, {{'a', v}, {'b', v}, {'e', v}, {'f', v}, {'i', o}, {'j', o}});
  if (name == "CCSD") contenders.push_back(ccsd_iteration({grid, o, v}));
  if (name == "CCSDT") {
    for (const int irreps : {1, 4})
      contenders.push_back(ccsdt_iteration(grid, scaled(6, 6), scaled(30, 6), irreps));
  }
  if (name == "S1")
    contenders.push_back(antisymmetric_product(name, grid, scaled(32, 4), scaled(96, 4), world));
  if (name == "S2")
    contenders.push_back(antisymmetric_product(name, grid, scaled(24, 4), scaled(96, 4), world));
  if (name == "S3")
    contenders.push_back(antisymmetric_product(name, grid, scaled(12, 6), scaled(40, 6), world));
  if (name == "C1" && with_peers && kHasPeers) {
    const auto product = std::make_shared<Product>(
        Grid(world.get(), {1, world.size()}), std::array<std::string, 3>{"ik", "kj", "ij"},
        Product::Extents{{'i', n}, {'j', n}, {'k', n}}, "[(0):256,(1):256]");
    const std::function<void()> multiply =
        scalapack_product((*product)[0], (*product)[1], (*product)[2]);
    contenders.push_back(product->checked(
        "ScaLAPACK pdgemm", [product, multiply] { multiply(); }, world));
    // The first contender's operands are still there.
    contenders.back().memory.reset();
  }
  contenders.insert(contenders.begin(),
                    local_gemm<double>(static_cast<int>(scaled(2048, 2)), world.size()));
  return compare(name, contenders, rounds, world);
}

}  // namespace redist::bench
