// Closed-shell CCSD as one redist::Program. Only the command line's handling is not public API.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "chemistry/diis.hpp"
#include "mpi_command.hpp"
#include "planning_options.hpp"
#include "problem.hpp"

namespace ccsd {
namespace {

namespace cli = redist::cli;
using redist::detail::Communicator;

/// Of the change in the amplitudes. The energy is then right to well within ten decimals.
constexpr double kConverged = 1e-10;

cli::Command command() {
  cli::Command result{
      .name = "ccsd",
      .usage =
          "Usage: mpirun -n 4 ccsd FILE.fcidump [options]\n"
          "       mpirun -n 4 ccsd --occupied N --virtual N [options]\n"
          "Computes the closed-shell CCSD energy, or times iterations on made-up integrals.",
      .examples =
          "  mpirun -n 4 ccsd tests/data/h2o_sto3g.fcidump\n  mpirun -n 2 ccsd --occupied 16 "
          "--virtual 80"};
  auto add = result.options.add_options();
  add("occupied", cli::takes("N"), "orbitals of the made-up molecule");
  add("virtual", cli::takes("N"), "the same");
  add("iterations", cli::takes("N"), "at most (default 200; with made-up integrals, exactly 5)");
  add("memory", cli::takes("SIZE"), "limit on a rank's memory in one iteration's program");
  add("show-program", "print that program's steps");
  cli::add_price_options(result);
  return result;
}

class Solver {
 public:
  Solver(const Orbitals& orbitals, const Integrals<Tensor>& integrals,
         const cli::Arguments& arguments, const Communicator& world)
      : world_(world),
        now_(orbitals.amplitudes("")),
        next_(orbitals.amplitudes("_next")),
        energy_(orbitals("", "E")),
        diis_({&now_.singles, &now_.doubles}, {&next_.singles, &next_.doubles}),
        iteration_(
            orbitals.grid,
            [&] { iterate<redist::Temporary<double>>(integrals, now_, next_, energy_); },
            integrals.all(), options_of(arguments)) {
    if (arguments.has("show-program")) say(iteration_.describe() + "\n");
    // The amplitudes of MP2.
    const auto& [eo, ev] = std::tie(integrals.occupied, integrals.unoccupied);
    now_.doubles["abij"] = integrals.v["abij"] / (eo["i"] + eo["j"] - ev["a"] - ev["b"]);
  }

  void say(const std::string& text) const {
    world_.fail_together([&] {
      if (world_.rank() == 0) cli::print(text);
    });
  }

  /// Iterates until the change is below `enough`, and returns whether it is.
  bool solve(int most_iterations, double enough) {
    say("iteration  correlation energy  change    seconds  Gflop/s\n");
    for (int number = 0; number < most_iterations; ++number) {
      const double start = MPI_Wtime();
      iteration_();
      world_.barrier();
      const double seconds = MPI_Wtime() - start;
      energies_.push_back(*energy_.data());
      const double change = diis_.extrapolate();
      say(fmt::format("{:9}  {:18.12f}  {:.2e}  {:7.4f}  {:7.2f}\n", number + 1, energies_.back(),
                      change, seconds, 1e-9 * iteration_.flops() / seconds));
      if (change < enough || !std::isfinite(change)) return change < enough;
    }
    return false;
  }

  /// The first is that of MP2.
  const std::vector<double>& energies() const { return energies_; }

 private:
  static redist::Options options_of(const cli::Arguments& arguments) {
    redist::Options options = cli::read_price_options(arguments);
    options.memory_limit = arguments.parsed("memory", cli::parse_bytes);
    return options;
  }

  const Communicator& world_;
  Amplitudes<Tensor> now_;
  Amplitudes<Tensor> next_;
  Tensor energy_;
  chemistry::Diis diis_;
  redist::Program<double> iteration_;
  std::vector<double> energies_;
};

chemistry::Reference find_reference(const std::string& path) {
  chemistry::Fcidump file(path);
  chemistry::FockIntegrals integrals(file.header());
  while (const std::optional<chemistry::Entry> entry = file.next()) integrals.keep(*entry);
  return canonical_reference(integrals, path);
}

void run(const cli::Arguments& arguments, const Communicator& world) {
  const std::optional<int> occupied = arguments.integer("occupied", 1, 10000);
  const std::optional<int> unoccupied = arguments.integer("virtual", 1, 10000);
  const std::optional<int> iterations = arguments.integer("iterations", 1, 1000000);
  const std::vector<std::string>& files = arguments.operands();
  if (files.empty() ? !occupied || !unoccupied : files.size() > 1 || occupied || unoccupied)
    throw redist::InputError("give one FCIDUMP file, or both --occupied and --virtual");

  chemistry::Header size{occupied.value_or(0) + unoccupied.value_or(0), {occupied.value_or(0)}};
  world.fail_together([&] {
    if (files.empty()) return;
    const chemistry::Fcidump file(files[0]);
    file.require_closed_shell();
    size = file.header();
  });
  // First, so that a molecule that is too large is refused before its file is read.
  const Orbitals orbitals{redist::Grid(world.get()), size.electrons[0],
                          size.orbitals - size.electrons[0]};
  auto integrals = Integrals<Tensor>::made(orbitals);
  chemistry::Reference reference;
  world.fail_together([&] {
    if (files.empty()) return make_up_integrals(integrals);
    reference = find_reference(files[0]);
    read_integrals(files[0], reference, integrals);
  });
  for (const std::string& warning : reference.warnings) {
    if (world.rank() == 0) fmt::print(stderr, "warning: {}\n", warning);
  }

  Solver solver(orbitals, integrals, arguments, world);
  solver.say(fmt::format("{} occupied and {} virtual orbitals on mesh {}\n", orbitals.occupied,
                         orbitals.unoccupied, fmt::join(orbitals.grid.mesh(), "x")));
  if (files.empty()) {
    solver.solve(iterations.value_or(5), 0);
    return;
  }
  if (!solver.solve(iterations.value_or(200), kConverged))
    throw redist::Error(
        fmt::format("CCSD has not converged after {} iterations", solver.energies().size()));
  solver.say(fmt::format(
      "SCF energy: {:.10f}\nMP2 correlation energy: {:.10f}\nCCSD correlation energy: {:.10f}\n",
      reference.scf_energy, solver.energies().front(), solver.energies().back()));
}

}  // namespace
}  // namespace ccsd

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, ccsd::command, ccsd::run);
}
