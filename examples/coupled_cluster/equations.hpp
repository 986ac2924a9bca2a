// One iteration of each method, in spin orbitals. Indices i to n are occupied, and a to f virtual.
// v[pqrs] = <pq||rs>, and f is the whole Fock matrix. A term is summed over the exchanges that its
// target's antisymmetry needs, and over spins and irreducible representations, by the library.
#pragma once

#include "tensors.hpp"

namespace coupled_cluster {

template <class Temporary, class Tensor>
class Equations {
 public:
  Equations(const Tensors<Tensor>& tensors, const Amplitudes<Tensor>& now)
      : f(tensors.f), v(tensors.v), now_(now) {}

  // clang-format off
  /// MP2 has only the first term, and MP3 none that is quadratic in the amplitudes.
  void doubles(Method method) const {
    const Tensor& T2 = now_.at(2);
    Z2["abij"]      = v["abij"];
    if (method == Method::mp2) return;
    Foo["mi"]       = f["mi"];
    Fvv["ae"]       = f["ae"];
    Woooo["mnij"]   = v["mnij"];
    Wring["amei"]   = v["amei"];
    if (method == Method::ccd) {
      Foo["mi"]     += 0.5 * v["mnef"] * T2["efin"];
      Fvv["ae"]     -= 0.5 * v["mnef"] * T2["afmn"];
      Woooo["mnij"] += 0.5 * v["mnef"] * T2["efij"];
      Wring["amei"] += 0.5 * v["mnef"] * T2["afni"];
    }
    Z2["abij"]     += Fvv["ae"] * T2["ebij"];
    Z2["abij"]     -= Foo["mi"] * T2["abmj"];
    Z2["abij"]     += 0.5 * v["abef"] * T2["efij"];
    Z2["abij"]     += 0.5 * Woooo["mnij"] * T2["abmn"];
    Z2["abij"]     += Wring["amei"] * T2["ebjm"];
  }

  void ccsd() const {
    const Tensor &T1 = now_.at(1), &T2 = now_.at(2);
    Tau["abij"]     = T2["abij"] + 0.5 * T1["ai"] * T1["bj"];
    Fov["me"]       = f["me"] + v["mnef"] * T1["fn"];
    Foo["mi"]       = f["mi"] + 0.5 * v["mnef"] * T2["efin"];
    Foo["mi"]      += Fov["me"] * T1["ei"] + v["mnif"] * T1["fn"];
    Fvv["ae"]       = f["ae"] - 0.5 * v["mnef"] * T2["afmn"];
    Fvv["ae"]      += v["amef"] * T1["fm"] - Fov["me"] * T1["am"];
    Woooo["mnij"]   = v["mnij"] + 0.5 * v["mnef"] * Tau["efij"] + v["mnie"] * T1["ej"];
    Woovo["mnej"]   = v["mnej"] + v["mnef"] * T1["fj"];
    Wvooo["amij"]   = v["amij"] + 0.5 * v["amef"] * Tau["efij"] + v["amej"] * T1["ei"];
    Wvovo["amei"]   = v["amei"] + v["amef"] * T1["fi"];
    Wring["amei"]   = Wvovo["amei"] + 0.5 * v["mnef"] * T2["afni"] - Woovo["nmei"] * T1["an"];

    Z1["ai"]        = f["ai"] + f["ae"] * T1["ei"] - Foo["mi"] * T1["am"];
    Z1["ai"]       += Fov["me"] * T2["aeim"] - v["amei"] * T1["em"];
    Z1["ai"]       += 0.5 * v["amef"] * Tau["efim"] - 0.5 * Woovo["mnei"] * T2["eamn"];

    Z2["abij"]      = v["abij"] + v["abej"] * T1["ei"] - Wvooo["amij"] * T1["bm"];
    Z2["abij"]     += Fvv["ae"] * T2["ebij"] - Foo["mi"] * T2["abmj"];
    Z2["abij"]     += 0.5 * v["abef"] * Tau["efij"] + 0.5 * Woooo["mnij"] * Tau["abmn"];
    Z2["abij"]     += Wring["amei"] * T2["ebjm"];
  }

  /// CCSDT is CCSD followed by these.
  void triples() const {
    const Tensor &T1 = now_.at(1), &T2 = now_.at(2), &T3 = now_.at(3);
    Wvooo["amij"]  += Woovo["nmej"] * T2["aein"] - Woooo["nmij"] * T1["an"];
    Wvooo["amij"]  += Fov["me"] * T2["aeij"] + 0.5 * v["mnef"] * T3["aefijn"];
    Wring["amei"]  += 0.5 * v["mnef"] * T2["afni"];
    Wvovv["amef"]   = v["amef"] - v["nmef"] * T1["an"];
    Wvvvv["abef"]   = v["abef"] - v["amef"] * T1["bm"] + 0.5 * v["mnef"] * Tau["abmn"];
    Wvvvo["abej"]   = v["abej"] + v["abef"] * T1["fj"] - Wvovo["amej"] * T1["bm"];
    Wvvvo["abej"]  += 0.5 * Woovo["mnej"] * Tau["abmn"] + Wvovv["amef"] * T2["fbmj"];
    Wvvvo["abej"]  -= 0.5 * v["mnef"] * T3["abfmjn"];

    Z1["ai"]       += 0.25 * v["mnef"] * T3["aefimn"];
    Z2["abij"]     += Fov["me"] * T3["abeijm"];
    Z2["abij"]     += 0.5 * Wvovv["bmef"] * T3["aefijm"];
    Z2["abij"]     -= 0.5 * Woovo["mnej"] * T3["abeinm"];

    Z3["abcijk"]    = Wvvvo["bcek"] * T2["aeij"];
    Z3["abcijk"]   += Wvooo["cmjk"] * T2["abim"];
    Z3["abcijk"]   += Fvv["ce"] * T3["abeijk"];
    Z3["abcijk"]   -= Foo["mk"] * T3["abcijm"];
    Z3["abcijk"]   += 0.5 * Wvvvv["abef"] * T3["efcijk"];
    Z3["abcijk"]   += 0.5 * Woooo["mnij"] * T3["abcmnk"];
    Z3["abcijk"]   += Wring["amei"] * T3["ebcjmk"];
  }

  /// The next amplitudes, and their energy.
  void update(const Amplitudes<Tensor>& gaps, Amplitudes<Tensor>& next, Tensor& energy) const {
    for (auto& [level, T] : next) {
      const std::string all = indices_of(level);
      const Temporary& Z = level == 1 ? Z1 : (level == 2 ? Z2 : Z3);
      T[all]        = Z[all] / gaps.at(level)[all] + now_.at(level)[all];
    }
    energy[""]      = 0.25 * v["mnef"] * next.at(2)["efmn"];
    if (!next.contains(1)) return;
    energy[""]     += (f["me"] + 0.5 * v["mnef"] * next.at(1)["fn"]) * next.at(1)["em"];
  }
  // clang-format on

 private:
  // NOLINTBEGIN(readability-identifier-naming): the equations' names.
  const Integrals<Tensor>&f, &v;
  const Amplitudes<Tensor>& now_;
  Temporary Fov{"Fov"}, Foo{"Foo"}, Fvv{"Fvv"}, Wvovo{"Wvovo"}, Wring{"Wring"}, Z1{"Z1"};
  Temporary Tau = Temporary::packed("[ab][ij]", "Tau");
  Temporary Woooo = Temporary::packed("[mn][ij]", "Woooo");
  Temporary Woovo = Temporary::packed("[mn]ej", "Woovo");
  Temporary Wvooo = Temporary::packed("am[ij]", "Wvooo");
  Temporary Wvovv = Temporary::packed("am[ef]", "Wvovv");
  Temporary Wvvvo = Temporary::packed("[ab]ej", "Wvvvo");
  Temporary Wvvvv = Temporary::packed("[ab][ef]", "Wvvvv");
  Temporary Z2 = Temporary::packed("[ab][ij]", "Z2");
  Temporary Z3 = Temporary::packed("[abc][ijk]", "Z3");
  // NOLINTEND(readability-identifier-naming)
};

template <class Temporary, class Tensor>
void iterate(Method method, Tensors<Tensor>& tensors) {
  const Equations<Temporary, Tensor> equations(tensors, tensors.now);
  method < Method::ccsd ? equations.doubles(method) : equations.ccsd();
  if (method == Method::ccsdt) equations.triples();
  equations.update(tensors.gaps, tensors.next, tensors.energy);
}

}  // namespace coupled_cluster
