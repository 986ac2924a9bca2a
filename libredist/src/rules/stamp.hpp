// A stamp is a comment line by which redist-verify records that it has proved a rule file. It holds
// a digest of the rest of the file, so any edit makes it lapse. It is no signature: it guards
// against mistakes, and not against forgery.
#pragma once

#include <string>
#include <string_view>

namespace redist::detail {

/// A byte-order mark, the kind of line ends and white space at the very end make no difference.
bool has_current_stamp(std::string_view text);
std::string without_stamp(std::string_view text);
std::string with_stamp(std::string_view text);

}  // namespace redist::detail
