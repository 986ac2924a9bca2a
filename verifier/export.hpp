// Writes a run's obligations, pages and stamps. All files appear, or none.
#pragma once

#include <string>

#include "verifier/report.hpp"

namespace redist::verifier {

/// lemma.NAME.smt2, RULE.OBLIGATION.smt2 and planN.OBLIGATION.smt2, proved or not.
void export_smt2(const RunReport& run, const std::string& directory);
/// RULE.md. Refuses to replace a page that someone wrote.
void export_markdown(const RunReport& run, const std::string& directory);
/// Stamps the files of proved rules, and takes the stamp off all others.
void stamp_rules(const RunReport& run);

}  // namespace redist::verifier
