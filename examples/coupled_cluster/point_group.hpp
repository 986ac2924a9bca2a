// Whether a file's integrals obey its ORBSYM.
#pragma once

#include "spaces.hpp"

namespace coupled_cluster {

class PointGroup {
 public:
  explicit PointGroup(const chemistry::Header& header);

  void check(const chemistry::Entry& entry);

  /// By what was checked so far. They are all 0 if ORBSYM cannot be used.
  Irreps irreps() const;
  /// Why it cannot, or nothing.
  std::string objection() const;

 private:
  /// One way to take the labels.
  struct Reading {
    Irreps irreps;
    /// Of the integrals that it would make zero.
    double largest = 0;
  };

  const Reading* best() const;

  int orbitals_;
  bool has_labels_;
  std::vector<Reading> readings_;
};

}  // namespace coupled_cluster
