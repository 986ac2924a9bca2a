// FCIDUMP files: a Fortran namelist, then lines "value p q r s" with orbitals counted from 1.
#pragma once

#include <array>
#include <functional>
#include <string>

namespace ccsd {

struct Header {
  int orbitals = 0;
  int electrons = 0;
};

/// (pq|rs). With r = s = 0 it is a one-electron integral, with q = 0 too an orbital energy, and
/// with all four 0 the constant. Symmetric copies may or may not be listed.
struct Entry {
  double value;
  std::array<int, 4> index;
};

/// The eight orders in which a two-electron integral has the same value, with orbitals counted from
/// 0.
inline std::array<std::array<int, 4>, 8> symmetric_copies(const Entry& entry) {
  const int p = entry.index[0] - 1;
  const int q = entry.index[1] - 1;
  const int r = entry.index[2] - 1;
  const int s = entry.index[3] - 1;
  return {{{p, q, r, s},
           {q, p, r, s},
           {p, q, s, r},
           {q, p, s, r},
           {r, s, p, q},
           {s, r, p, q},
           {r, s, q, p},
           {s, r, q, p}}};
}

/// Throws as read_fcidump does.
Header read_fcidump_header(const std::string& path);

/// Calls start once, and then visit for each entry. Throws redist::InputError with the line and
/// cause.
void read_fcidump(const std::string& path, const std::function<void(const Header&)>& start,
                  const std::function<void(const Entry&)>& visit);

}  // namespace ccsd
