// Writes a run's obligations and pages into a directory. All files appear, or none.
#pragma once

#include <string>

#include "verifier/report.hpp"

namespace redist::verifier {

/// lemma.NAME.smt2 and RULE.OBLIGATION.smt2.
void export_smt2(const RunReport& run, const std::string& directory);
/// RULE.md. Refuses to replace a page that someone wrote.
void export_markdown(const RunReport& run, const std::string& directory);

}  // namespace redist::verifier
