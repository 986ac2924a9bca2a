// The tensors of an iteration. A block is named by the kinds of its indices, occupied or virtual,
// and is antisymmetric in those of one half that are of one kind: "[vv][oo]".
#pragma once

#include <map>
#include <redist/contract.hpp>

namespace coupled_cluster {

enum class Method { mp2, mp3, ccd, ccsd, ccsdt };

/// The numbers of orbitals that its amplitudes replace.
inline std::vector<int> levels_of(Method method) {
  if (method == Method::ccsdt) return {1, 2, 3};
  return method == Method::ccsd ? std::vector{1, 2} : std::vector{2};
}

/// "abij" for level 2.
inline std::string indices_of(int level) {
  return std::string("abc").substr(0, level) + std::string("ijk").substr(0, level);
}

inline std::string kinds_of(std::string indices) {
  for (char& index : indices) index = index < 'i' ? 'v' : 'o';
  return indices;
}

/// The blocks of v that a method needs. The others are their transposes.
inline std::vector<std::string> two_electron_blocks(Method method) {
  if (method == Method::mp2) return {"oovv"};
  if (method < Method::ccsd) return {"oooo", "oovv", "vovo", "vvvv"};
  return {"oooo", "ooov", "oovv", "vovo", "vovv", "vvvv"};
}

/// A real symmetric operator, of which one block of each set of transposes is kept.
template <class Tensor>
struct Integrals {
  std::map<std::string, Tensor> blocks;

  redist::Expression<double> operator[](std::string indices) const {
    const auto half = static_cast<int>(indices.size() / 2);
    for (int turn = 0, sign = 1; turn < 8; ++turn) {
      if (const auto block = blocks.find(kinds_of(indices)); block != blocks.end()) {
        const redist::Expression<double> value = block->second[indices];
        return sign > 0 ? value : -value;
      }
      // In turn, these two steps go through all eight orders.
      if (turn % 2 == 0 || half == 1) {
        std::rotate(indices.begin(), indices.begin() + half, indices.end());
      } else {
        std::swap(indices[0], indices[1]);
        sign = -sign;
      }
    }
    throw redist::Error("the integrals have no block " + kinds_of(indices));
  }
};

/// By level.
template <class Tensor>
using Amplitudes = std::map<int, Tensor>;

template <class Tensor>
struct Tensors {
  Integrals<Tensor> f;
  Integrals<Tensor> v;
  /// The occupied minus the virtual diagonal elements of f.
  Amplitudes<Tensor> gaps;
  Amplitudes<Tensor> now;
  Amplitudes<Tensor> next;
  Tensor energy;

  /// make(kinds, name) gives a block, or with no kinds a scalar.
  template <class Make>
  static Tensors made(Method method, const Make& make) {
    Tensors all{{}, {}, {}, {}, {}, make("", "E")};
    for (const std::string kinds : {"oo", "ov", "vv"})
      all.f.blocks.emplace(kinds, make(kinds, "f"));
    for (const std::string& kinds : two_electron_blocks(method))
      all.v.blocks.emplace(kinds, make(kinds, "v"));
    for (const int level : levels_of(method)) {
      const std::string kinds = kinds_of(indices_of(level));
      const std::string number = std::to_string(level);
      all.gaps.emplace(level, make(kinds, "D" + number));
      all.now.emplace(level, make(kinds, "T" + number));
      all.next.emplace(level, make(kinds, "T" + number + "_next"));
    }
    return all;
  }
};

}  // namespace coupled_cluster
