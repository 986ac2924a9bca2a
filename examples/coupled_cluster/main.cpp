// Perturbation theory and coupled cluster on tensors in sectors, each as one redist::Program. Only
// the command line and failing together are not public API.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "chemistry/diis.hpp"
#include "equations.hpp"
#include "integrals.hpp"
#include "memory.hpp"
#include "molecule.hpp"
#include "mpi_command.hpp"
#include "plan/report.hpp"
#include "planning_options.hpp"
#include "sparse_mp3.hpp"
#include "transport/grid_state.hpp"

namespace coupled_cluster {
namespace {

namespace cli = redist::cli;
using redist::InputError;
using redist::detail::Communicator;

/// Of the change in the amplitudes. The energy is then right to well within ten decimals.
constexpr double kConverged = 1e-10;
/// Where that takes many iterations, DIIS often stalls short of it, and ten times as much will do.
constexpr int kManyIterations = 50;
/// The header alone tells the memory to within this factor.
constexpr double kRoughly = 2;

const std::vector<std::string>& method_names() {
  static const std::vector<std::string> kNames{"mp2", "mp3", "ccd", "ccsd", "ccsdt"};
  return kNames;
}

cli::Command command() {
  cli::Command result{
      .name = "coupled-cluster",
      .usage =
          "Usage: mpirun -n 4 coupled-cluster --method METHOD FILE.fcidump [options]\n"
          "       mpirun -n 4 coupled-cluster --method METHOD --occupied N --virtual N [options]\n"
          "Computes a correlation energy from RHF, ROHF or UHF integrals, or times iterations on "
          "made-up ones.",
      .examples =
          "  mpirun -n 4 coupled-cluster --method ccsdt tests/data/h2o_ccpvdz.fcidump.gz\n"
          "  mpirun -n 2 coupled-cluster --method ccsdt --occupied 6 --virtual 30 --irreps 4"};
  result.options.add_options()("method", cli::takes("NAME"),
                               "mp2, mp3, ccd, ccsd (default) or ccsdt");
  add_molecule_options(result);
  auto add = result.options.add_options();
  add("iterations", cli::takes("N"), "at most (default 200; with made-up integrals, exactly 5)");
  add("memory", cli::takes("SIZE"), "limit on a rank's memory (default: what its node has)");
  add("threshold", cli::takes("X"), "with mp3: drop the integrals below X, and use sparse tensors");
  add("show-program", "print the steps of an iteration");
  add("occupied", cli::takes("N"), "orbitals of each spin in the made-up molecule");
  add("virtual", cli::takes("N"), "the same");
  add("irreps", cli::takes("N"), "its irreducible representations: 1 (default), 2, 4 or 8");
  cli::add_price_options(result);
  return result;
}

Method method_of(const cli::Arguments& arguments) {
  if (!arguments.has("method")) return Method::ccsd;
  const std::vector<std::string>& names = method_names();
  return static_cast<Method>(
      std::find(names.begin(), names.end(), arguments.choice("method", names)) - names.begin());
}

class Job {
 public:
  Job(const cli::Arguments& arguments, const Communicator& world)
      : arguments_(arguments),
        world_(world),
        method_(method_of(arguments)),
        iterations_(arguments.integer("iterations", 1, 1000000)),
        threshold_(arguments.real("threshold", 0, 1e9)),
        options_(cli::read_price_options(arguments)),
        grid_(world.get()) {
    for (const char letter : method_names()[static_cast<int>(method_)])
      name_ += static_cast<char>(std::toupper(letter));
    const std::int64_t there = redist::detail::GridState(world.get(), {world.size()})
                                   .memory_for_each()
                                   .value_or(INT64_MAX / 2);
    available_ = static_cast<double>(
        std::min(arguments.parsed("memory", cli::parse_bytes).value_or(there), there));
  }

  void run_made_up(int occupied, int unoccupied) {
    const int irreps = std::stoi(arguments_.choice("irreps", {"1", "2", "4", "8"}));
    const Spaces spaces = Spaces::made_up(occupied, unoccupied, irreps);
    Tensors<Tensor> tensors = tensors_for(spaces, 0);
    make_up_integrals(spaces, tensors);
    solve(spaces, tensors, iterations_.value_or(5), 0);
  }

  void run_file(const std::string& path) {
    std::unique_ptr<Molecule> molecule = read_first(path);
    const Spaces spaces = molecule->spaces;
    const chemistry::Reference reference = molecule->reference;
    Tensors<Tensor> tensors =
        tensors_for(spaces, chemistry::FockIntegrals::bytes_for(molecule->integrals.header()));
    for (const std::string& warning : reference.warnings) {
      if (world_.rank() == 0) fmt::print(stderr, "warning: {}\n", warning);
    }
    say(molecule->account);
    set_fock(
        spaces,
        [&](const SpinOrbital& p, const SpinOrbital& q) {
          const bool is_ignored = method_ <= Method::mp3 && p != q;
          return is_ignored
                     ? 0
                     : molecule->integrals.fock(reference.occupied, p.spin, p.orbital, q.orbital);
        },
        tensors);
    molecule.reset();
    read_integrals(path, spaces, world_, tensors.v);
    const int rounds =
        method_ == Method::mp2 ? 1 : (method_ == Method::mp3 ? 2 : iterations_.value_or(200));
    const double energy =
        thinned(tensors, solve(spaces, tensors, rounds, method_ <= Method::mp3 ? 0 : kConverged));
    say(fmt::format("{} energy: {:.10f}\n{} correlation energy: {:.10f}\n",
                    reference.is_canonical() ? "SCF" : "Reference", reference.scf_energy, name_,
                    energy + 0.0));
  }

 private:
  void say(const std::string& text) const {
    world_.fail_together([&] {
      if (world_.rank() == 0) cli::print(text);
    });
  }

  /// The energy without the integrals below the threshold, if there is one.
  double thinned(const Tensors<Tensor>& tensors, double energy) const {
    if (!threshold_) return energy;
    redist::Options options = options_;
    options.memory_limit = arguments_.parsed("memory", cli::parse_bytes);
    const SparseMp3 sparse = sparse_mp3(tensors, *threshold_, options);
    say(fmt::format(
        "threshold {}: {} of {:.0f} integrals in spin orbitals are kept, a density of {:.3g}%\n"
        "change in energy: {:.3e}, from {:.10f} with all integrals\n",
        *threshold_, sparse.kept, sparse.elements,
        100 * static_cast<double>(sparse.kept) / std::max(sparse.elements, 1.0),
        sparse.energy - energy, energy + 0.0));
    return sparse.energy;
  }

  void require_memory(double bytes) const {
    if (bytes <= available_) return;
    throw InputError(fmt::format(
        "{} needs about {} of memory on a rank, but has only {}\nUse more ranks or nodes, or "
        "freeze orbitals.",
        name_, redist::detail::format_bytes(bytes), redist::detail::format_bytes(available_)));
  }

  /// A molecule that is far too large is refused before its integrals are read.
  std::unique_ptr<Molecule> read_first(const std::string& path) const {
    chemistry::Header header;
    world_.fail_together([&] { header = chemistry::Fcidump(path).header(); });
    world_.require_agreement(
        "the file", fmt::format("{} orbitals and {} electrons, with ORBSYM {}", header.orbitals,
                                header.electrons, header.labels));
    const double fock = chemistry::FockIntegrals::bytes_for(header);
    const double guessed =
        MemoryNeeds(method_, guess_spaces(header, arguments_), grid_, world_).least(fock);
    if (std::max(guessed / kRoughly, fock) > available_) require_memory(guessed);
    std::unique_ptr<Molecule> molecule;
    world_.fail_together(
        [&] { molecule = std::make_unique<Molecule>(read_molecule(path, method_, arguments_)); });
    return molecule;
  }

  Tensors<Tensor> tensors_for(const Spaces& spaces, double fock_bytes) {
    const MemoryNeeds needs(method_, spaces, grid_, world_);
    require_memory(needs.least(fock_bytes));
    options_.memory_limit = static_cast<std::int64_t>(needs.program_limit(available_));
    return Tensors<Tensor>::made(method_, [&](const std::string& kinds, const std::string& name) {
      return Tensor(spaces.layout(grid_, kinds), name);
    });
  }

  /// Iterates until the change is below `enough`, or if that is 0 so many times.
  double solve(const Spaces& spaces, Tensors<Tensor>& tensors, int rounds, double enough) const {
    double start = MPI_Wtime();
    const redist::Program<double> iteration(
        grid_, [&] { iterate<redist::Temporary<double>>(method_, tensors); }, {}, options_);
    const double compiling = MPI_Wtime() - start;
    if (arguments_.has("show-program")) say(iteration.describe() + "\n");
    say(fmt::format(
        "{} occupied and {} virtual spin orbitals on mesh {}, compiled in {:.2f} s\n"
        "iteration  correlation energy  change    seconds  Gflop/s\n",
        spaces.of('o').size(), spaces.of('v').size(), fmt::join(grid_.mesh(), "x"), compiling));
    std::vector<Tensor*> now;
    std::vector<const Tensor*> next;
    for (const int level : levels_of(method_)) {
      now.push_back(&tensors.now.at(level));
      next.push_back(&tensors.next.at(level));
    }
    chemistry::Diis diis(now, next);
    for (int number = 1;; ++number) {
      start = MPI_Wtime();
      iteration();
      const double change = method_ <= Method::mp3 ? take_next(tensors) : diis.extrapolate();
      const double seconds = MPI_Wtime() - start;
      const double energy = *tensors.energy.data();
      say(fmt::format("{:9}  {:18.12f}  {:.2e}  {:7.4f}  {:7.2f}\n", number, energy + 0.0, change,
                      seconds, 1e-9 * iteration.flops() / seconds));
      if (!std::isfinite(change))
        throw redist::Error(
            fmt::format("the amplitudes of {} are not finite: it diverges, or an occupied and a "
                        "virtual orbital have one energy",
                        name_));
      if (change < enough * (number < kManyIterations ? 1 : 10) ||
          (number == rounds && enough == 0))
        return energy;
      if (number == rounds)
        throw redist::Error(
            fmt::format("{} has not converged after {} iterations\nAllow more with --iterations, "
                        "or check the occupied orbitals, which --occupy sets.",
                        name_, rounds));
    }
  }

  /// Each plain round is one order of perturbation theory. Returns the norm of the change.
  static double take_next(Tensors<Tensor>& tensors) {
    Tensor& now = tensors.now.at(2);
    const double change = norm(tensors.next.at(2)["abij"] - now["abij"]);
    now["abij"] = tensors.next.at(2)["abij"];
    return change;
  }

  const cli::Arguments& arguments_;
  const Communicator& world_;
  Method method_;
  std::string name_;
  std::optional<int> iterations_;
  std::optional<double> threshold_;
  redist::Options options_;
  redist::Grid grid_;
  double available_ = 0;
};

void run(const cli::Arguments& arguments, const Communicator& world) {
  const std::optional<int> occupied = arguments.integer("occupied", 1, 1000);
  const std::optional<int> unoccupied = arguments.integer("virtual", 1, 1000);
  const std::vector<std::string>& files = arguments.operands();
  if (files.empty() ? !occupied || !unoccupied : files.size() > 1 || occupied || unoccupied)
    throw InputError(
        "give one FCIDUMP file, or both --occupied and --virtual\nTo say which orbitals of a file "
        "are occupied, use --occupy.");
  for (const std::string option :
       {"frozen", "occupy", "occupy-beta", "no-point-group", "threshold", "irreps"}) {
    if (arguments.has(option) && files.empty() != (option == "irreps"))
      throw InputError(fmt::format("--{} is only for {}", option,
                                   files.empty() ? "a file" : "made-up integrals"));
  }
  if (arguments.has("threshold") && method_of(arguments) != Method::mp3)
    throw InputError("--threshold is only for --method mp3");
  Job job(arguments, world);
  files.empty() ? job.run_made_up(occupied.value_or(0), unoccupied.value_or(0))
                : job.run_file(files[0]);
}

}  // namespace
}  // namespace coupled_cluster

int main(int argc, char** argv) {
  return redist::cli::mpi_main(argc, argv, coupled_cluster::command, coupled_cluster::run);
}
