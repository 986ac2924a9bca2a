#include "integrals.hpp"

#include <deque>
#include <optional>

namespace coupled_cluster {
namespace {

using chemistry::Entry;
using Index = std::vector<std::int64_t>;

/// The lines that a rank takes before all exchange theirs.
constexpr int kLinesARound = 1 << 15;

void fill(Tensor& tensor, const std::function<double(const Index&)>& value) {
  for (std::size_t position = 0; position < tensor.local_size(); ++position)
    tensor.data()[position] = value(tensor.layout().index_at(position).value());
}

/// <pq||rs> = (pr|qs) - (ps|qr). A file may list an integral several times, so each of the two has
/// a tensor of its own, to which it is assigned.
class Antisymmetriser {
 public:
  Antisymmetriser(const Spaces& spaces, const chemistry::Header& header, Integrals<Tensor>& v)
      : spaces_(spaces), is_restricted_(header.is_restricted()) {
    for (auto& [kinds, tensor] : v.blocks) {
      Block& block = blocks_.emplace_back(Block{kinds, tensor, Tensor(tensor.layout())});
      int number = 0;
      for (const char kind : kinds) number = 2 * number + (kind == 'v' ? 1 : 0);
      by_kinds_[number] = &block;
    }
    for (auto& places : places_) places.resize(header.orbitals);
    for (const char kind : {'o', 'v'}) {
      for (int number = 0; number < std::ssize(spaces.of(kind)); ++number) {
        const SpinOrbital& orbital = spaces.of(kind)[number];
        places_[orbital.spin][orbital.orbital] = {kind, number, orbital.irrep};
      }
    }
  }

  void take(const Entry& entry) {
    for (const Entry& copy : symmetric_copies(entry)) {
      for (int spins = 0; spins < (is_restricted_ ? 4 : 1); ++spins) {
        const auto& first = places_[copy.spins[0] + spins % 2];
        const auto& second = places_[copy.spins[1] + spins / 2];
        const auto [p, r, q, s] = copy.index;
        note(false, {first[p], second[q], first[r], second[s]}, entry.value);
        note(true, {first[p], second[q], second[s], first[r]}, entry.value);
      }
    }
  }

  /// Collective.
  void send() {
    for (Block& block : blocks_) {
      for (const bool is_exchange : {false, true}) {
        Tensor& tensor = is_exchange ? block.exchange : block.direct;
        const auto [keys, values] = std::exchange(block.waiting[is_exchange ? 1 : 0], {});
        redist::write_elements(tensor.layout(), tensor.data(), keys, values);
      }
    }
  }

  void finish() {
    for (Block& block : blocks_) block.direct["pqrs"] -= block.exchange["pqrs"];
  }

 private:
  struct Place {
    /// 0 for a frozen orbital.
    char kind = 0;
    int number = 0;
    int irrep = 0;
  };
  struct Block {
    std::string kinds;
    Tensor& direct;
    Tensor exchange;
    std::array<std::pair<Index, std::vector<double>>, 2> waiting{};
  };

  void note(bool is_exchange, const std::array<Place, 4>& index, double value) {
    for (const int first : {0, 2}) {
      if (index[first].kind == index[first + 1].kind &&
          index[first].number >= index[first + 1].number)
        return;
    }
    int kinds = 0;
    int product = 0;
    for (const Place& place : index) {
      if (place.kind == 0) return;
      kinds = 2 * kinds + (place.kind == 'v' ? 1 : 0);
      product ^= place.irrep;
    }
    if (by_kinds_[kinds] == nullptr || product != 0) return;
    auto& [keys, values] = by_kinds_[kinds]->waiting[is_exchange ? 1 : 0];
    std::int64_t& key = keys.emplace_back();
    for (int mode = 3; mode >= 0; --mode)
      key = key * std::ssize(spaces_.of(index[mode].kind)) + index[mode].number;
    values.push_back(value);
  }

  const Spaces& spaces_;
  bool is_restricted_;
  std::deque<Block> blocks_;
  /// With a bit for each index, which is set if it is virtual.
  std::array<Block*, 16> by_kinds_{};
  chemistry::BySpin<std::vector<Place>> places_;
};

}  // namespace

void set_fock(const Spaces& spaces, const FockElement& element, Tensors<Tensor>& tensors) {
  for (auto& [kinds, block] : tensors.f.blocks) {
    fill(block, [&, &rows = spaces.of(kinds[0]), &columns = spaces.of(kinds[1])](
                    const Index& index) { return element(rows[index[0]], columns[index[1]]); });
  }
  const auto diagonal = [&](char kind) {
    const std::vector<SpinOrbital>& orbitals = spaces.of(kind);
    Tensor energies({tensors.energy.layout().grid(), {std::ssize(orbitals)}});
    fill(energies,
         [&](const Index& index) { return element(orbitals[index[0]], orbitals[index[0]]); });
    return energies;
  };
  const Tensor occupied = diagonal('o');
  const Tensor unoccupied = diagonal('v');
  for (auto& [level, gaps] : tensors.gaps) {
    const std::string all = indices_of(level);
    redist::Expression<double> sum = occupied["i"] - unoccupied["a"];
    for (int more = 1; more < level; ++more)
      sum = sum + occupied[all.substr(level + more, 1)] - unoccupied[all.substr(more, 1)];
    // As a function's value, it is taken at the stored elements.
    gaps[all] = elementwise([](double gap) { return gap; }, sum);
  }
}

void read_integrals(const std::string& path, const Spaces& spaces,
                    const redist::detail::Communicator& world, Integrals<Tensor>& v) {
  std::unique_ptr<chemistry::Fcidump> file;
  world.fail_together([&] { file = std::make_unique<chemistry::Fcidump>(path); });
  Antisymmetriser antisymmetriser(spaces, file->header(), v);
  for (bool has_ended = false; !world.all(has_ended);) {
    world.fail_together([&] {
      for (std::int64_t line = 0; line < std::int64_t{kLinesARound} * world.size() && !has_ended;
           ++line) {
        const std::optional<Entry> entry = file->next();
        has_ended = !entry;
        if (entry && entry->kind == Entry::Kind::two_electron &&
            line % world.size() == world.rank())
          antisymmetriser.take(*entry);
      }
    });
    antisymmetriser.send();
  }
  antisymmetriser.finish();
}

void make_up_integrals(const Spaces& spaces, Tensors<Tensor>& tensors) {
  const auto orbitals = static_cast<double>(spaces.of('o').size() + spaces.of('v').size());
  for (auto& [kinds, block] : tensors.v.blocks) {
    fill(block, [&](const Index& index) {
      return static_cast<double>((index[0] + 2 * index[1] + 3 * index[2] + 4 * index[3]) % 7 - 3) *
             0.2 / (orbitals * orbitals);
    });
  }
  const auto occupied = std::ssize(spaces.of('o')) / 2;
  set_fock(
      spaces,
      [&](const SpinOrbital& p, const SpinOrbital& q) {
        return p == q ? (p.orbital < occupied ? -1 - 0.01 * p.orbital : 1 + 0.01 * p.orbital) : 0;
      },
      tensors);
}

}  // namespace coupled_cluster
