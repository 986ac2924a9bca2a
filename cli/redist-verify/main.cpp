#include <fmt/format.h>

#include "command.hpp"
#include "redist/error.hpp"
#include "rules/rule_file.hpp"
#include "verifier/export.hpp"
#include "verifier/machine_report.hpp"
#include "verifier/text_report.hpp"
#include "verifier/verifier.hpp"

namespace redist::cli {
namespace {

using verifier::RunReport;
using verifier::Verdict;

Command verify_command() {
  Command command{
      .name = "redist-verify",
      .usage =
          "Usage: redist-verify PATH... [options]\n"
          "       redist-verify --plan FILE [options]\n"
          "Proves rule files for all meshes, shapes and orders, or shows the smallest "
          "counterexample.\n"
          "Proves a plan from its certificate, or names a process and an element that it fails.\n"
          "Exit status: 0 all proved, 1 one is refuted, 2 one is not valid, 3 one is undecided.",
      .examples =
          "  redist-verify rules/\n"
          "  redist-verify my-rule.toml --stamp --format github\n"
          "  redist-verify rules/ --smt2 obligations --markdown docs/proofs\n"
          "  redist-verify --plan plan.json"};
  auto add = command.options.add_options();
  add("plan", po::value<std::vector<std::string>>()->value_name("FILE"),
      "from redist-plan --format json --certificate, or - for standard input; may be repeated");
  add("stamp", "record in each proved rule's file that it is proved, until the file changes");
  add("format", takes("F"), "text (default), json, junit or github");
  add("smt2", takes("DIR"), "write each obligation as SMT-LIB");
  add("markdown", takes("DIR"), "write a page for each rule");
  add("timeout", takes("S"), "seconds for each question to the solver (default 10)");
  return command;
}

std::string formatted(const RunReport& run, const std::string& format) {
  if (format == "json") return as_json(run);
  if (format == "junit") return as_junit(run);
  return format == "github" ? as_github(run) : as_text(run);
}

int run(int argc, const char* const* argv) {
  const Arguments arguments(verify_command(), argc, argv);
  if (arguments.information()) {
    print(*arguments.information());
    return kSuccess;
  }
  const std::string format = arguments.choice("format", {"text", "json", "junit", "github"});
  verifier::Settings settings;
  settings.timeout_seconds =
      arguments.real("timeout", 1e-6, 86400).value_or(settings.timeout_seconds);
  if (arguments.operands().empty() && !arguments.has("plan")) {
    throw InputError(
        "no rule file or plan is given\nGive files or directories, such as rules/, or --plan "
        "FILE.");
  }
  for (const char* option : {"stamp", "markdown"}) {
    if (arguments.operands().empty() && arguments.has(option))
      throw InputError(fmt::format("--{} is for rule files, and none is given", option));
  }
  std::vector<std::string> files;
  for (const std::string& path : arguments.operands()) {
    for (const std::string& file : detail::rule_files_at(path)) files.push_back(file);
  }

  const RunReport run = verifier::Verifier(settings).verify_files(files, arguments.texts("plan"));
  print(formatted(run, format));
  for (const verifier::FileReport& file : run.files) {
    if (!file.report) print_error(InputError(file.error));
  }
  for (const verifier::PlanReport& plan : run.plans) {
    if (!plan.error.empty()) print_error(InputError(plan.error));
  }
  if (run.invalid() > 0) return kBadInput;
  if (const auto directory = arguments.text("smt2")) export_smt2(run, *directory);
  if (const auto directory = arguments.text("markdown")) export_markdown(run, *directory);
  if (arguments.has("stamp")) stamp_rules(run);
  if (run.count(Verdict::refuted) > 0) return kFailure;
  return run.count(Verdict::undecided) > 0 ? kUndecided : kSuccess;
}

}  // namespace
}  // namespace redist::cli

int main(int argc, char** argv) {
  return redist::cli::guarded([&] { return redist::cli::run(argc, argv); });
}
