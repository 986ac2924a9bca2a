// What optimising a CCSD iteration as a whole saves, by the cost model.
#include <fmt/format.h>

#include <chrono>

#include "ccsd_model.hpp"
#include "command.hpp"
#include "plan/report.hpp"

namespace redist::bench {
namespace {

using namespace detail;

int run(int argc, const char* const* argv) {
  cli::Command command{
      .name = "redist-program-bench",
      .usage =
          "Usage: redist-program-bench [MESH...] [options]\n"
          "Models the volume of one CCSD iteration, as a program and statement by statement.",
      .examples =
          "  redist-program-bench\n  redist-program-bench 2x2 --occupied 16 --virtual 80 --show"};
  command.options.add_options()("occupied", cli::takes("N"), "orbitals (default 50)")(
      "virtual", cli::takes("N"), "orbitals (default 500)")("show", "print each program");
  const cli::Arguments arguments(command, argc, argv);
  if (arguments.information()) {
    cli::print(*arguments.information());
    return cli::kSuccess;
  }
  const int occupied = arguments.integer("occupied", 1, 10000).value_or(50);
  const int unoccupied = arguments.integer("virtual", 1, 10000).value_or(500);
  std::vector<std::vector<std::string>> rows{
      {"mesh", "planned", "volume a rank", "saved", "peak memory", "planning"}};
  for (const std::string& text : arguments.operands().empty()
                                     ? std::vector<std::string>{"4x4x4x4", "2x4x8x8"}
                                     : arguments.operands()) {
    double alone = 0;
    for (const bool together : {false, true}) {
      const auto start = std::chrono::steady_clock::now();
      const Compiled compiled = compile_ccsd(parse_mesh(text), occupied, unoccupied, together);
      const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
      const double volume = compiled.communication().volume;
      if (!together) alone = volume;
      if (together && arguments.has("show")) cli::print(describe(compiled) + "\n");
      rows.push_back(
          {text, together ? "as a program" : "by statement", format_bytes(volume),
           together && alone > 0 ? fmt::format("{:.0f}%", 100 * (1 - volume / alone)) : "",
           format_bytes(static_cast<double>(compiled.peak_bytes())), format_seconds(time.count())});
    }
  }
  cli::print(format_table(rows));
  return cli::kSuccess;
}

}  // namespace
}  // namespace redist::bench

int main(int argc, char** argv) {
  return redist::cli::guarded([&] { return redist::bench::run(argc, argv); });
}
