#include "verifier/export.hpp"

#include <fmt/format.h>

#include <fstream>
#include <map>

#include "io/pending_output.hpp"
#include "redist/error.hpp"
#include "support/scanner.hpp"
#include "verifier/text_report.hpp"

namespace redist::verifier {
namespace {

using detail::PendingOutput;
using detail::printable;
using Files = std::map<std::string, std::string>;

void check_names(const RunReport& run) {
  std::map<std::string, const FileReport*> seen;
  for (const FileReport& file : run.files) {
    if (!file.report) continue;
    const auto [first, is_new] = seen.try_emplace(file.report->rule.name, &file);
    if (is_new || first->second->path == file.path) continue;
    throw InputError(fmt::format(
        "{} and {} both name their rule '{}', so their output would collide",
        printable(first->second->path, 4096), printable(file.path, 4096), first->first));
  }
}

void write_all(const Files& files, const std::string& directory,
               const std::function<bool(const std::string&)>& outdated) {
  PendingOutput output(directory, PendingOutput::Kind::directory);
  for (const auto& [name, text] : files) {
    std::ofstream file(output.draft() + "/" + name, std::ios::binary);
    file << text;
    file.close();
    if (!file) throw Error(fmt::format("cannot write {} in {}", name, printable(directory, 4096)));
  }
  output.commit(outdated);
}

void add_scripts(Files& files, const std::string& prefix, const std::vector<Outcome>& outcomes) {
  for (const Outcome& outcome : outcomes) {
    files[fmt::format("{}.{}.smt2", prefix, outcome.name)] =
        fmt::format("; {}\n; The last assertion denies this, so unsat proves it.\n{}",
                    outcome.claim, outcome.smt2);
  }
}

}  // namespace

void export_smt2(const RunReport& run, const std::string& directory) {
  check_names(run);
  Files files;
  add_scripts(files, "lemma", run.lemmas);
  for (const FileReport& file : run.files) {
    if (file.report) add_scripts(files, file.report->rule.name, file.report->obligations);
  }
  // An earlier version of a rule may have had other obligations.
  write_all(files, directory, [&](const std::string& name) {
    if (!name.ends_with(".smt2")) return false;
    const std::string prefix =
        name.substr(0, name.rfind('.', name.size() - 6)) + ".mode1-cover.smt2";
    return files.contains(prefix);
  });
}

void export_markdown(const RunReport& run, const std::string& directory) {
  check_names(run);
  Files files;
  for (const FileReport& file : run.files) {
    if (!file.report) continue;
    const std::string name = file.report->rule.name + ".md";
    std::ifstream earlier(std::filesystem::path(directory) / name);
    std::string first_line;
    if (std::getline(earlier, first_line) && !first_line.starts_with(kGeneratedMark)) {
      throw InputError(fmt::format(
          "{} in {} was not generated, so it is not replaced\nRename the rule or the page.", name,
          printable(directory, 4096)));
    }
    files[name] = as_markdown(*file.report);
  }
  write_all(files, directory, {});
}

}  // namespace redist::verifier
