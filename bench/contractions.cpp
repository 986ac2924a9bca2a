#include "contractions.hpp"

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include <algorithm>
#include <cmath>
#include <deque>
#include <fstream>
#include <map>

#include "ccsd/problem.hpp"
#include "exec/access.hpp"
#include "io/draft.hpp"
#include "io/npy_tensor.hpp"
#include "measure.hpp"
#include "redist/files.hpp"

namespace redist::bench {
namespace {

using detail::Communicator;
using Matrix = Tensor<double>;

/// Bytes at most since the last call.
std::optional<double> peak_resident_bytes() {
  std::ifstream status("/proc/self/status");
  std::string word;
  double kibibytes = 0;
  while (status >> word && word != "VmHWM:") {
  }
  const bool is_known = static_cast<bool>(status >> kibibytes);
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  const bool is_reset =
      static_cast<bool>(std::ofstream("/proc/self/clear_refs") << "5" << std::flush);
  return is_known && is_reset ? std::optional(1024 * kibibytes) : std::nullopt;
}

/// Small whole numbers, by the sum of (mode + 1) * index.
double value_at(Index sum) { return static_cast<double>(sum % 5 - 2); }

/// C = A B, on made-up operands.
class Product {
 public:
  Product(const Grid& grid, const std::array<std::string, 3>& indices,
          std::map<char, Index> extents, const std::string& distribution)
      : indices_(indices), extents_(std::move(extents)) {
    for (const std::string& own : indices) {
      Shape shape;
      for (const char index : own) shape.push_back(extents_.at(index));
      ccsd::fill(tensors_.emplace_back(distribution.empty() ? Layout(grid, shape)
                                                            : Layout(grid, shape, distribution)),
                 value_at);
    }
  }

  Matrix& operator[](int tensor) { return tensors_[tensor]; }
  void run() { tensors_[2][indices_[2]] = tensors_[0][indices_[0]] * tensors_[1][indices_[1]]; }

  /// Runs `contender` once, and compares some elements of each tile with their sums written out.
  Timed checked(const std::string& name, const std::function<void()>& contender,
                const Communicator& world) {
    contender();
    const std::optional<double> peak = peak_resident_bytes();
    const Layout& layout = tensors_[2].layout();
    bool right = true;
    for (std::size_t element = 0; element < layout.local_size();
         element += layout.local_size() / 50 + 1) {
      std::map<char, Index> point;
      auto rest = static_cast<Index>(element);
      for (int mode = 0; mode < detail::count_of(indices_[2]); ++mode) {
        point[indices_[2][mode]] = layout.global_index(mode, rest % layout.local_shape()[mode]);
        rest /= layout.local_shape()[mode];
      }
      right &= tensors_[2].data()[element] == sum_at(point);
    }
    if (!world.all(right)) throw Error(name + " gives a wrong product");
    double flops = 2;
    for (const auto& entry : extents_) flops *= static_cast<double>(entry.second);
    const auto operands =
        8.0 * static_cast<double>(tensors_[0].local_size() + tensors_[1].local_size() +
                                  tensors_[2].local_size());
    return {name, flops, contender,
            peak && operands > 0 ? std::optional(*peak / operands) : std::nullopt};
  }

 private:
  double sum_at(std::map<char, Index>& point) const {
    for (const auto& [index, extent] : extents_) {
      if (point.contains(index)) continue;
      double sum = 0;
      for (point[index] = 0; point[index] < extent; ++point[index]) sum += sum_at(point);
      point.erase(index);
      return sum;
    }
    std::array<Index, 2> sums{};
    for (const int tensor : {0, 1}) {
      for (int mode = 0; mode < detail::count_of(indices_[tensor]); ++mode)
        sums[tensor] += (mode + 1) * point[indices_[tensor][mode]];
    }
    return value_at(sums[0]) * value_at(sums[1]);
  }

  std::array<std::string, 3> indices_;
  std::map<char, Index> extents_;
  std::vector<Matrix> tensors_;
};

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

/// numpy.einsum("ik,jk->ij") on files in the page cache, beside the same product in memory.
std::vector<ContractionResult> out_of_core_case(Index n, Index limit, const std::string& folder,
                                                int rounds, const Communicator& world) {
  // With mode 0 fastest, these lie as C-order arrays with the indices reversed do.
  Product product(Grid(world.get()), {"ki", "kj", "ji"}, {{'i', n}, {'j', n}, {'k', n}}, "");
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
                       median_of(shares), contenders[index].memory_ratio});
  }
  return results;
}

const std::vector<std::string>& contraction_names() {
  static const std::vector<std::string> kNames{"C1", "C2", "C3", "CCSD", "O1", "G1"};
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
  peak_resident_bytes();
  std::vector<Timed> contenders;
  const auto add = [&](const std::array<std::string, 3>& indices,
                       const std::map<char, Index>& extents) {
    const auto product = std::make_shared<Product>(grid, indices, extents, "");
    contenders.push_back(product->checked(
        "libredist", [product] { product->run(); }, world));
  };
  if (name == "C1") add({"ik", "kj", "ij"}, {{'i', n}, {'j', n}, {'k', n}});
  if (name == "C2")
    add({"amei", "ebmj", "abij"}, {{'a', v}, {'b', v}, {'e', v}, {'i', o}, {'j', o}, {'m', o}});
  if (name == "C3")
    add({"abef", "efij", "abij"}, {{'a', v}, {'b', v}, {'e', v}, {'f', v}, {'i', o}, {'j', o}});
  if (name == "CCSD") contenders.push_back(ccsd_iteration({grid, o, v}));
  if (name == "C1" && with_peers && kHasPeers) {
    const auto product = std::make_shared<Product>(
        Grid(world.get(), {1, world.size()}), std::array<std::string, 3>{"ik", "kj", "ij"},
        std::map<char, Index>{{'i', n}, {'j', n}, {'k', n}}, "[(0):256,(1):256]");
    const std::function<void()> multiply =
        scalapack_product((*product)[0], (*product)[1], (*product)[2]);
    contenders.push_back(product->checked(
        "ScaLAPACK pdgemm", [product, multiply] { multiply(); }, world));
    // The first contender's operands are still there.
    contenders.back().memory_ratio.reset();
  }
  contenders.insert(contenders.begin(),
                    local_gemm<double>(static_cast<int>(scaled(2048, 2)), world.size()));
  return compare(name, contenders, rounds, world);
}

}  // namespace redist::bench
