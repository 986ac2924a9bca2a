#include "verifier/export.hpp"

#include <fmt/format.h>

#include <deque>
#include <fstream>
#include <map>
#include <set>

#include "io/pending_output.hpp"
#include "redist/error.hpp"
#include "rules/rule_file.hpp"
#include "rules/stamp.hpp"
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

void write_text(const std::string& draft, const std::string& text, const std::string& name) {
  std::ofstream file(draft, std::ios::binary);
  file << text;
  file.close();
  if (!file) throw Error("cannot write " + printable(name, 4096));
}

void write_all(const Files& files, const std::string& directory,
               const std::function<bool(const std::string&)>& outdated) {
  PendingOutput output(directory, PendingOutput::Kind::directory);
  for (const auto& [name, text] : files)
    write_text(output.draft() + "/" + name, text, fmt::format("{} in {}", name, directory));
  output.commit(outdated);
}

void add_scripts(Files& files, const std::string& prefix, const std::vector<Outcome>& outcomes) {
  for (const Outcome& outcome : outcomes) {
    files[fmt::format("{}.{}.smt2", prefix, outcome.name)] =
        fmt::format("; {}\n; The last assertion denies this, so unsat proves it. Result: {}.\n{}",
                    outcome.claim, name_of(outcome.answer), outcome.smt2);
  }
}

}  // namespace

void export_smt2(const RunReport& run, const std::string& directory) {
  check_names(run);
  Files files;
  std::set<std::string> prefixes;
  const auto add = [&](const std::string& prefix, const std::vector<Outcome>& outcomes) {
    add_scripts(files, prefix, outcomes);
    prefixes.insert(prefix);
  };
  add("lemma", run.lemmas);
  for (const FileReport& file : run.files) {
    if (file.report) add(file.report->rule.name, file.report->obligations);
  }
  for (std::size_t plan = 0; plan < run.plans.size(); ++plan)
    add(fmt::format("plan{}", plan + 1), run.plans[plan].obligations);
  // An earlier version of a rule may have had other obligations.
  write_all(files, directory, [&](const std::string& name) {
    return name.ends_with(".smt2") &&
           prefixes.contains(name.substr(0, name.rfind('.', name.size() - 6)));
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

void stamp_rules(const RunReport& run) {
  std::deque<PendingOutput> outputs;
  std::set<std::string> done;
  for (const FileReport& file : run.files) {
    if (!file.report || !done.insert(file.path).second) continue;
    const bool proved = file.report->verdict == Verdict::proved;
    if (proved && file.report->rule.proved) continue;
    const std::string text =
        proved ? detail::with_stamp(file.text) : detail::without_stamp(file.text);
    if (text == file.text) continue;
    // The stamp must not take the file past its limit.
    detail::parse_rule(text, file.path);
    if (detail::read_rule_text(file.path) != file.text)
      throw Error(fmt::format("{} changed while it was verified", printable(file.path, 4096)));
    write_text(outputs.emplace_back(file.path, PendingOutput::Kind::file).draft(), text, file.path);
  }
  for (PendingOutput& output : outputs) output.commit();
}

}  // namespace redist::verifier
