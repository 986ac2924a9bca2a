// Planning and verifying, which need no MPI.
#include "bindings.hpp"
#include "plan_command.hpp"
#include "redist/error.hpp"

#ifdef REDIST_HAS_VERIFIER
#include "rules/rule_file.hpp"
#include "verifier/machine_report.hpp"
#include "verifier/text_report.hpp"
#include "verifier/verifier.hpp"
#endif

namespace redist::python {
namespace {

using Texts = std::vector<std::string>;

/// What redist-plan prints, and its warnings.
std::pair<std::string, Texts> plan_by(const Texts& arguments) {
  std::vector<const char*> words{"redist-plan"};
  for (const std::string& argument : arguments) words.push_back(argument.c_str());
  Texts warnings;
  std::string text =
      cli::run_plan_command(static_cast<int>(words.size()), words.data(), false,
                            [&](const std::string& line) { warnings.push_back(line); });
  return {std::move(text), warnings};
}

/// The report as text and as JSON. Each plan is given as its JSON.
std::pair<std::string, std::string> verify([[maybe_unused]] const Texts& rules,
                                           [[maybe_unused]] const Texts& plan_files,
                                           [[maybe_unused]] const Texts& plans,
                                           [[maybe_unused]] double timeout_seconds) {
#ifdef REDIST_HAS_VERIFIER
  Texts files;
  for (const std::string& path : rules) {
    for (const std::string& file : detail::rule_files_at(path)) files.push_back(file);
  }
  verifier::Settings settings;
  settings.timeout_seconds = timeout_seconds;
  verifier::Verifier prover(settings);
  verifier::RunReport report = prover.verify_files(files, plan_files);
  for (const verifier::FileReport& file : report.files) {
    if (!file.report) throw InputError(file.error);
  }
  for (const verifier::PlanReport& plan : report.plans) {
    if (!plan.error.empty()) throw InputError(plan.error);
  }
  for (const std::string& json : plans)
    report.plans.emplace_back(prover.verify_plan(json)).path = "plan";
  return {as_text(report), as_json(report)};
#else
  throw Error(
      "redist was built without Z3\nInstall libz3-dev and pkg-config, and then redist again.");
#endif
}

}  // namespace

void bind_commands(nb::module_& module) {
  module.def("plan", plan_by, WithoutGil());
  module.def("verify", verify, WithoutGil());
}

}  // namespace redist::python
