// Reports for programs. Whatever a user wrote is escaped, so it stays text.
#pragma once

#include <string>

#include "verifier/report.hpp"

namespace redist::verifier {

std::string as_json(const RunReport& run);
std::string as_junit(const RunReport& run);
/// Workflow commands, which GitHub shows as annotations on the rule files.
std::string as_github(const RunReport& run);

}  // namespace redist::verifier
