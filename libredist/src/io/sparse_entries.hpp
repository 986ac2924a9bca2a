// The entries of a Matrix Market or FROSTT file: from text, and to it.
#pragma once

#include "io/sparse_header.hpp"
#include "sparse/nonzeros.hpp"

namespace redist::detail {

/// One for each line that is not blank or a comment, with indices from 0, or none for an array.
/// Throws BadLine, also for more than `most`. Adds to `lines` as many as the text has.
Nonzeros parse_entries(const SparseHeader& header, std::string_view text, Index most, Index& lines);

/// All the elements that they stand for. `first` is the number of entries before them.
Nonzeros elements_of(const SparseHeader& header, Nonzeros entries, Index first);

/// The type that a file has for such numbers.
Element type_in_a_file(Element number);
/// Throws InputError unless the format can hold such a tensor.
void check_fit(SparseFormat format, int order, Element type);

// The type is one that files have. In Matrix Market, a vector is a column.
std::string format_sparse_header(SparseFormat format, const Shape& shape, Element type,
                                 Index entries);
std::string format_entries(SparseFormat format, const Nonzeros& entries, Element type);

}  // namespace redist::detail
