// The ScaLAPACK behind the drop-in. It is looked up at run time, so the drop-in can be preloaded
// into programs that load theirs later, or have none.
#pragma once

namespace redist::detail {

/// Ends the process with a message if there is none.
void* next_function(const char* name);

}  // namespace redist::detail
