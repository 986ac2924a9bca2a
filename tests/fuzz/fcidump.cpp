#include "chemistry/fcidump.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include "chemistry/reference.hpp"
#include "fuzz/target.hpp"
#include "redist/error.hpp"

namespace {

/// Larger ones only take longer.
constexpr int kMostOrbitalsSearched = 5;

void read_all(const std::string& path) {
  using namespace chemistry;
  Fcidump file(path);
  const Header& header = file.header();
  for (const int spin : {kAlpha, kBeta}) {
    require(header.electrons[spin] >= 0 && header.electrons[spin] <= header.orbitals);
    require(header.labels[spin].empty() || std::ssize(header.labels[spin]) == header.orbitals);
  }
  std::optional<FockIntegrals> integrals;
  if (header.orbitals <= kMostOrbitalsSearched) integrals.emplace(header);
  while (const std::optional<Entry> entry = file.next()) {
    for (const int index : entry->index) require(index >= -1 && index < header.orbitals);
    if (integrals) integrals->keep(*entry);
  }
  if (integrals)
    require(std::ssize(clear_reference(*integrals, path).occupied[kBeta]) ==
            header.electrons[kBeta]);
}

}  // namespace

void fuzz(std::string_view input) {
  const int file = memfd_create("fcidump", 0);
  require(file >= 0 && write(file, input.data(), input.size()) == std::ssize(input));
  try {
    read_all("/proc/self/fd/" + std::to_string(file));
  } catch (const redist::InputError&) {
    // That is how bad input ends.
  }
  close(file);
}
