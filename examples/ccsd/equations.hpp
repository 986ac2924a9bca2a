// One iteration of closed-shell CCSD, after Figure 5.1 of Schatz's dissertation. Indices i, j, m
// and n are occupied orbitals; a, b, e and f are virtual ones.
#pragma once

#include <redist/contract.hpp>

namespace ccsd {

/// Blocks of G[pqrs] = (pr|qs), by occupied (o) and virtual (v) indices, and the orbital energies.
template <class Tensor>
struct Integrals {
  Tensor q;  ///< oooo
  Tensor u;  ///< ooov
  Tensor v;  ///< vvoo
  Tensor w;  ///< voov
  Tensor x;  ///< vovo
  Tensor r;  ///< vovv
  Tensor y;  ///< vvvv
  Tensor occupied;
  Tensor unoccupied;

  /// make(kinds, name) gives a tensor for kinds such as "vvoo".
  template <class Make>
  static Integrals made(const Make& make) {
    return {make("oooo", "q"), make("ooov", "u"), make("vvoo", "v"),
            make("voov", "w"), make("vovo", "x"), make("vovv", "r"),
            make("vvvv", "y"), make("o", "eo"),   make("v", "ev")};
  }

  std::vector<const Tensor*> all() const {
    return {&q, &u, &v, &w, &x, &r, &y, &occupied, &unoccupied};
  }
};

template <class Tensor>
struct Amplitudes {
  Tensor singles;  ///< vo
  Tensor doubles;  ///< vvoo
};

/// Gives the energy of the amplitudes `now`, and the `next` ones.
template <class Temporary, class Tensor>
void iterate(const Integrals<Tensor>& integrals, const Amplitudes<Tensor>& now,
             Amplitudes<Tensor>& next, Tensor& energy) {
  // NOLINTBEGIN(readability-identifier-naming,readability-isolate-declaration): the equations'
  // names.
  const auto& [q, u, v, w, x, r, y, eo, ev] = integrals;
  const auto& [t, T] = now;
  Temporary v2("v'"), r2("r'"), u2("u'"), w2("w'"), T2("T'"), tau("tau"), W("W"), X("X"), U("U"),
      Q("Q"), P("P"), H("H"), F("F"), J("J"), z("z"), K("K"), S("S"), Z("Z");
  // NOLINTEND(readability-identifier-naming,readability-isolate-declaration)

  // clang-format off
  v2["efmn"] = 2 * v["efmn"] - v["efnm"];
  r2["amef"] = 2 * r["amef"] - r["amfe"];
  u2["mnie"] = 2 * u["mnie"] - u["nmie"];
  w2["bmje"] = 2 * w["bmje"] - x["bmej"];
  T2["abij"] = 2 * T["abij"] - T["abji"];
  tau["abij"] = T["abij"] + t["ai"] * t["bj"];

  W["bmje"] = w2["bmje"] + r2["bmfe"] * t["fj"] - u2["nmje"] * t["bn"]
            + v2["fenm"] * (T["bfjn"] + T["bfnj"] / 2 - tau["bfnj"]);
  X["bmej"] = x["bmej"] + r["bmef"] * t["fj"] - u["mnje"] * t["bn"]
            - v["femn"] * (tau["bfnj"] - T["bfnj"] / 2);
  U["mnie"] = u["mnie"] + v["femn"] * t["fi"];
  Q["mnij"] = q["mnij"] + u["mnie"] * t["ej"] + u["nmje"] * t["ei"] + v["efmn"] * tau["efij"];
  P["ijmb"] = u["ijmb"] + r["bmfe"] * tau["efij"] + w["bmje"] * t["ei"] + x["bmei"] * t["ej"];
  H["me"] = v2["efmn"] * t["fn"];
  F["ae"] = -H["me"] * t["am"] + r2["amef"] * t["fm"] - v2["efmn"] * T["afmn"];
  J["mi"] = H["me"] * t["ei"] + u2["mnie"] * t["en"] + v2["efmn"] * T["efin"];

  z["ai"] = -J["mi"] * t["am"] - (2 * U["mnie"] - U["nmie"]) * T["aemn"] + w2["amie"] * t["em"]
          + T2["aeim"] * H["me"] + r2["amef"] * tau["efim"];
  K["abij"] = X["bmej"] * T["aemi"];
  S["abij"] = r["ejab"] * t["ei"] - P["ijmb"] * t["am"] + F["ae"] * T["ebij"] - J["mi"] * T["abmj"]
            + W["bmje"] * T2["aeim"] / 2 - K["abij"] / 2 - K["abji"];
  Z["abij"] = v["abij"] + Q["mnij"] * tau["abmn"] + y["abef"] * tau["efij"] + S["abij"] + S["baji"];

  energy[""] = v2["abij"] * tau["abij"];
  next.singles["ai"] = z["ai"] / (eo["i"] - ev["a"]);
  next.doubles["abij"] = Z["abij"] / (eo["i"] + eo["j"] - ev["a"] - ev["b"]);
  // clang-format on
}

}  // namespace ccsd
