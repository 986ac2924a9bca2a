// The checks of statements that need their tensors' memory, or the other ranks.
#pragma once

#include "contract/language/lowering.hpp"
#include "transport/grid_state.hpp"

namespace redist::detail {

// These throw InputError on this rank.
void check_tensors(const Tree& tree, const GridState& grid, bool in_program);
/// What is written must be writable, and share no memory with anything else.
void check_borrowed_memory(const Lowering& lowering);

/// All that compiling depends on: not the factors, the functions or the tensors' names.
std::string key_of(const Statements& statements);

/// Throws on all ranks unless they made the same statements, without error. Says whether they also
/// gave the same `choice`. One small reduction.
bool agree_on(const Communicator& everyone, const Statements& statements, const std::string& key,
              const std::exception_ptr& failure, Index choice = 0);

}  // namespace redist::detail
