#include "memory.hpp"

#include "chemistry/diis.hpp"

namespace coupled_cluster {
namespace {

/// Now, next, and the gaps.
constexpr double kGivenSets = 3;
/// More workspace than the tensors take, or than this, saves little time.
constexpr double kAmpleWorkspace = 256 << 20;
/// With less than this part of the tensors, an iteration would be mostly overhead.
constexpr double kLeastWorkspaceShare = 0.1;

/// Those of the equations' temporaries that count, but for the residuals.
std::vector<std::string> temporary_blocks(Method method) {
  if (method == Method::mp2) return {};
  if (method < Method::ccsd) return {"oooo", "vovo"};
  if (method == Method::ccsd) return {"oooo", "vovo", "vovo", "oovv", "ooov", "ooov"};
  return {"oooo", "vovo", "vovo", "oovv", "ooov", "ooov", "vovv", "vovv", "vvvv"};
}

}  // namespace

MemoryNeeds::MemoryNeeds(Method method, const Spaces& spaces, const redist::Grid& grid,
                         const redist::detail::Communicator& world) {
  const auto bytes = [&](const std::string& kinds) {
    std::array most{static_cast<std::int64_t>(spaces.layout(grid, kinds).local_size())};
    world.maximise(most);
    return static_cast<double>(most[0]) * sizeof(double);
  };
  for (const std::string& kinds : two_electron_blocks(method)) integrals += bytes(kinds);
  for (const int level : levels_of(method)) amplitudes += bytes(kinds_of(indices_of(level)));
  temporaries = amplitudes;
  for (const std::string& kinds : temporary_blocks(method)) temporaries += bytes(kinds);
  if (method > Method::mp3) history = 2 * chemistry::Diis::kMostRounds * amplitudes;
}

double MemoryNeeds::least(double fock) const {
  const double given = integrals + kGivenSets * amplitudes;
  return std::max(given + std::max(integrals, fock),
                  given * (1 + kLeastWorkspaceShare) + temporaries + history);
}

double MemoryNeeds::program_limit(double available) const {
  const double given = integrals + kGivenSets * amplitudes;
  return std::min(available - history, given + temporaries + std::max(given, kAmpleWorkspace));
}

}  // namespace coupled_cluster
