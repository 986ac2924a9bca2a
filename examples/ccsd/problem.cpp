#include "problem.hpp"

#include <map>

namespace ccsd {
namespace {

/// A rank's tile, by global indices.
class Tile {
 public:
  explicit Tile(Tensor& tensor) : data_(tensor.data()) {
    const redist::Layout& layout = tensor.layout();
    std::int64_t stride = 1;
    for (const std::int64_t extent : layout.shape()) {
      const int mode = static_cast<int>(offsets_.size());
      std::vector<std::int64_t>& offsets = offsets_.emplace_back(extent);
      for (std::int64_t index = 0; index < extent; ++index)
        offsets[index] = layout.local_index(mode, index).value_or(-1) * stride;
      stride *= std::max<std::int64_t>(layout.local_shape()[mode], 1);
    }
  }

  /// Does nothing if another rank holds it.
  void set(std::initializer_list<int> index, double value) {
    std::int64_t sum = 0;
    for (std::size_t mode = 0; mode < offsets_.size(); ++mode) {
      const std::int64_t offset = offsets_[mode][index.begin()[mode]];
      if (offset < 0) return;
      sum += offset;
    }
    data_[sum] = value;
  }

 private:
  double* data_;
  std::vector<std::vector<std::int64_t>> offsets_;
};

}  // namespace

Tensor Orbitals::operator()(std::string_view kinds, const std::string& name) const {
  std::vector<std::int64_t> shape;
  for (const char kind : kinds) shape.push_back(kind == 'o' ? occupied : unoccupied);
  return Tensor(redist::Layout(grid, shape), name);
}

void read_integrals(const std::string& path, const chemistry::Reference& reference,
                    Integrals<Tensor>& integrals) {
  // By orbital: 'o' or 'v', and its number among those.
  std::string kind(reference.orbital_energies[0].size(), 'o');
  std::vector<int> number(kind.size());
  for (const bool is_occupied : {true, false}) {
    Tile energies(is_occupied ? integrals.occupied : integrals.unoccupied);
    int next = 0;
    for (const int orbital : is_occupied ? reference.occupied[0] : reference.unoccupied[0]) {
      kind[orbital] = is_occupied ? 'o' : 'v';
      number[orbital] = next++;
      energies.set({number[orbital]}, reference.orbital_energies[0][orbital]);
    }
  }
  std::map<std::string, Tile> blocks{{"oooo", Tile(integrals.q)}, {"ooov", Tile(integrals.u)},
                                     {"vvoo", Tile(integrals.v)}, {"voov", Tile(integrals.w)},
                                     {"vovo", Tile(integrals.x)}, {"vovv", Tile(integrals.r)},
                                     {"vvvv", Tile(integrals.y)}};
  chemistry::Fcidump file(path);
  while (const std::optional<chemistry::Entry> entry = file.next()) {
    if (entry->kind != chemistry::Entry::Kind::two_electron) continue;
    for (const chemistry::Entry& copy : symmetric_copies(*entry)) {
      // G[pqrs] = (pr|qs)
      const auto [p, r, q, s] = copy.index;
      const auto block = blocks.find({kind.at(p), kind.at(q), kind.at(r), kind.at(s)});
      if (block != blocks.end())
        block->second.set({number[p], number[q], number[r], number[s]}, copy.value);
    }
  }
}

void fill(Tensor& tensor, const std::function<double(std::int64_t)>& value) {
  const redist::Layout& layout = tensor.layout();
  std::vector<std::int64_t> sums{0};
  for (int mode = 0; mode + 1 < static_cast<int>(layout.shape().size()); ++mode) {
    std::vector<std::int64_t> longer;
    for (std::int64_t local = 0, count = layout.local_shape()[mode]; local < count; ++local) {
      for (const std::int64_t sum : sums)
        longer.push_back(sum + (mode + 1) * layout.global_index(mode, local));
    }
    sums = longer;
  }
  const int last = static_cast<int>(layout.shape().size()) - 1;
  double* next = tensor.data();
  for (std::int64_t local = 0, count = layout.local_shape()[last]; local < count; ++local) {
    const std::int64_t slowest = (last + 1) * layout.global_index(last, local);
    for (const std::int64_t sum : sums) *next++ = value(sum + slowest);
  }
}

void make_up_integrals(Integrals<Tensor>& integrals) {
  const auto orbitals = static_cast<double>(integrals.occupied.layout().shape()[0] +
                                            integrals.unoccupied.layout().shape()[0]);
  for (Tensor* block : {&integrals.q, &integrals.u, &integrals.v, &integrals.w, &integrals.x,
                        &integrals.r, &integrals.y})
    fill(*block, [&](std::int64_t sum) {
      return static_cast<double>(sum % 7 - 3) * 0.05 / (orbitals * orbitals);
    });
  fill(integrals.occupied,
       [](std::int64_t index) { return -1 - 0.01 * static_cast<double>(index); });
  fill(integrals.unoccupied,
       [](std::int64_t index) { return 1 + 0.01 * static_cast<double>(index); });
}

}  // namespace ccsd
