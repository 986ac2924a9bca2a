#include "sparse_mp3.hpp"

namespace coupled_cluster {
namespace {

using Sparse = redist::SparseTensor<double>;

/// Each stored element stands for one with each order of its antisymmetric pairs.
Sparse sparse_copy(const std::string& kinds, const Tensor& block, double threshold) {
  std::vector<std::int64_t> indices;
  std::vector<double> values;
  for (std::size_t position = 0; position < block.local_size(); ++position) {
    const double value = block.data()[position];
    if (std::abs(value) < threshold) continue;
    const std::vector<std::int64_t> index = block.layout().index_at(position).value();
    for (int first = 0; first < (kinds[0] == kinds[1] ? 2 : 1); ++first) {
      for (int second = 0; second < (kinds[2] == kinds[3] ? 2 : 1); ++second) {
        indices.insert(indices.end(),
                       {index[first], index[1 - first], index[2 + second], index[3 - second]});
        values.push_back(first == second ? value : -value);
      }
    }
  }
  Sparse result(redist::Layout::sparse(block.layout().grid(), block.layout().shape()), "v");
  result.accumulate(indices, values);
  return result;
}

Tensor orbital_energies(const Tensor& fock) {
  Tensor diagonal({fock.layout().grid(), {fock.layout().shape()[0]}});
  diagonal["p"] = fock["pp"];
  return diagonal;
}

}  // namespace

SparseMp3 sparse_mp3(const Tensors<Tensor>& tensors, double threshold,
                     const redist::Options& options) {
  SparseMp3 result;
  Integrals<Sparse> v;
  for (const auto& [kinds, block] : tensors.v.blocks) {
    result.kept +=
        v.blocks.emplace(kinds, sparse_copy(kinds, block, threshold)).first->second.nonzeros();
    const std::vector<std::int64_t> shape = block.layout().shape();
    result.elements += static_cast<double>(shape[0] * shape[1] * shape[2] * shape[3]);
  }
  const Tensor occupied = orbital_energies(tensors.f.blocks.at("oo"));
  const Tensor unoccupied = orbital_energies(tensors.f.blocks.at("vv"));
  const redist::Grid& grid = occupied.layout().grid();
  Tensor t({grid, tensors.now.at(2).layout().shape()}, "T");
  Tensor z(t.layout(), "Z");
  // The exchanges of the ring term are equal in the energy.
  const redist::Program<double> third_order(
      grid,
      [&] {
        t["abij"] = v["abij"] / (occupied["i"] + occupied["j"] - unoccupied["a"] - unoccupied["b"]);
        z["abij"] = v["abij"];
        z["abij"] += 0.5 * v["abef"] * t["efij"];
        z["abij"] += 0.5 * v["mnij"] * t["abmn"];
        z["abij"] += 4 * v["amei"] * t["ebjm"];
      },
      {}, options);
  third_order();
  result.energy = 0.25 * dot(t["abij"], z["abij"]);
  return result;
}

}  // namespace coupled_cluster
