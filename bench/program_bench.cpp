// By the cost model: what optimising a CCSD iteration as a whole saves, and what CCSDT takes.
#include <fmt/format.h>

#include <chrono>

#include "ccsd_model.hpp"
#include "command.hpp"
#include "plan/report.hpp"

namespace redist::bench {
namespace {

using namespace detail;

using Table = std::vector<std::vector<std::string>>;

std::string seconds_since(std::chrono::steady_clock::time_point start) {
  return format_seconds(
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
}

Table model_ccsd(const std::vector<std::string>& meshes, int occupied, int unoccupied, bool shows) {
  Table rows{{"mesh", "planned", "volume a rank", "saved", "peak memory", "planning"}};
  for (const std::string& text : meshes) {
    double alone = 0;
    for (const bool together : {false, true}) {
      const auto start = std::chrono::steady_clock::now();
      const Compiled compiled = compile_ccsd(parse_mesh(text), occupied, unoccupied, together);
      const std::string time = seconds_since(start);
      const double volume = compiled.communication().volume;
      if (!together) alone = volume;
      if (together && shows) cli::print(describe(compiled) + "\n");
      rows.push_back(
          {text, together ? "as a program" : "by statement", format_bytes(volume),
           together && alone > 0 ? fmt::format("{:.0f}%", 100 * (1 - volume / alone)) : "",
           format_bytes(static_cast<double>(compiled.peak_bytes())), time});
    }
  }
  return rows;
}

Table model_ccsdt(const std::vector<std::string>& meshes, int occupied, int unoccupied, int irreps,
                  bool shows) {
  Table rows{{"mesh", "flops", "volume a rank", "peak memory", "of it operands", "planning"}};
  for (const std::string& text : meshes) {
    const auto start = std::chrono::steady_clock::now();
    const SectorProgram program = compile_ccsdt(parse_mesh(text), occupied, unoccupied, irreps);
    rows.push_back({text, fmt::format("{:.3g}", program.flops()),
                    format_bytes(program.communication().volume),
                    format_bytes(static_cast<double>(program.peak_bytes())),
                    format_bytes(static_cast<double>(program.given_bytes)), seconds_since(start)});
    if (shows) cli::print(describe(program) + "\n");
  }
  return rows;
}

int run(int argc, const char* const* argv) {
  cli::Command command{
      .name = "redist-program-bench",
      .usage =
          "Usage: redist-program-bench [MESH...] [options]\n"
          "Models the volume of one CCSD iteration, as a program and statement by statement, or of "
          "CCSDT.",
      .examples =
          "  redist-program-bench\n  redist-program-bench 2x2 --occupied 16 --virtual 80 --show\n"
          "  redist-program-bench --ccsdt"};
  auto add = command.options.add_options();
  add("ccsdt", "in spin orbitals; by default ten water molecules on 4,096 ranks");
  add("occupied", cli::takes("N"), "orbitals (default 50)");
  add("virtual", cli::takes("N"), "orbitals (default 500, or for CCSDT 190)");
  add("irreps", cli::takes("N"), "for CCSDT: 1 (default), 2, 4 or 8");
  add("show", "print each program");
  const cli::Arguments arguments(command, argc, argv);
  if (arguments.information()) {
    cli::print(*arguments.information());
    return cli::kSuccess;
  }
  const bool has_triples = arguments.has("ccsdt");
  const int occupied = arguments.integer("occupied", 1, 10000).value_or(50);
  const int unoccupied = arguments.integer("virtual", 1, 10000).value_or(has_triples ? 190 : 500);
  const int irreps = std::stoi(arguments.choice("irreps", {"1", "2", "4", "8"}));
  std::vector<std::string> meshes = arguments.operands();
  if (meshes.empty())
    meshes = has_triples ? std::vector<std::string>{"8x8x8x8"}
                         : std::vector<std::string>{"4x4x4x4", "2x4x8x8"};
  cli::print(format_table(
      has_triples ? model_ccsdt(meshes, occupied, unoccupied, irreps, arguments.has("show"))
                  : model_ccsd(meshes, occupied, unoccupied, arguments.has("show"))));
  return cli::kSuccess;
}

}  // namespace
}  // namespace redist::bench

int main(int argc, char** argv) {
  return redist::cli::guarded([&] { return redist::bench::run(argc, argv); });
}
