// Finds the element that a wrong step, or a wrong link between steps, fails to deliver.
#pragma once

#include "verifier/plans/holdings.hpp"
#include "verifier/plans/inquiry.hpp"

namespace redist::verifier {

/// A fault at a seat of `holding`, in the words
/// "PROCESS `verb` ELEMENT `rest`".
Fault fault_at(const Holding& holding, int seat, const Shape& element, const Shape& shape,
               std::string_view verb, std::string_view rest);

/// An element that a process has in `after`, and that no process which differs from it only on
/// `over` has in `before`. Without a shape, only a few extents are tried.
std::optional<Fault> find_stray(Inquiry& inquiry, const Holding& before, const Holding& after,
                                const ModeList& over, std::string_view verb, std::string_view rest);

}  // namespace redist::verifier
