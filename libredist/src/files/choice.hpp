// The search for the scheme of least overhead.
#pragma once

#include "files/scheme.hpp"

namespace redist::detail {

/// In seconds, for one rank while all work.
struct FilePrices {
  double disk_byte;
  double disk_access;
  double sent_byte;
  double turn;
  /// One multiplication and addition in a large GEMM.
  double point;

  FilePrices(const Statements& statements, int ranks, const Nodes& nodes);
};

/// What the busiest rank spends beyond its even share of arithmetic at full rate.
double overhead_of(const FileProduct& product, const Scheme& scheme, const FilePrices& prices);

/// Why a method cannot serve; empty if it can.
std::string_view obstacle_to(OutOfCore method, const FileProduct& product, int ranks);

/// The bytes that the method's smallest tiles take.
Index least_memory(const FileProduct& product, OutOfCore method, int ranks);

/// Nothing if `limit` is below that.
std::optional<Scheme> best_scheme(const FileProduct& product, OutOfCore method, int ranks,
                                  Index limit, const FilePrices& prices);

}  // namespace redist::detail
