#include "molecule.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "point_group.hpp"
#include "support/scanner.hpp"

namespace coupled_cluster {
namespace {

using chemistry::kAlpha;
using chemistry::kBeta;
using chemistry::Occupation;
using redist::InputError;
using redist::cli::Arguments;

/// Orbital energies this close are taken as one level.
constexpr double kDegenerate = 1e-6;

/// "1-3,5", counted from 1.
std::vector<int> parse_orbitals(const std::string& text, int orbitals, int electrons) {
  redist::detail::Scanner scanner(text);
  std::set<int> listed;
  while (text != "none" && !scanner.at_end()) {
    if (!listed.empty()) scanner.expect(",", "Orbitals are listed as in 1-3,5.");
    const auto first = scanner.number("an orbital", orbitals);
    const auto last = scanner.accept("-") ? scanner.number("an orbital", orbitals) : first;
    if (first < 1 || last < first || last > orbitals)
      throw InputError(
          fmt::format("the orbitals are counted from 1 to {}, and ranges must rise", orbitals));
    for (auto orbital = first; orbital <= last; ++orbital)
      listed.insert(static_cast<int>(orbital) - 1);
  }
  if (std::ssize(listed) != electrons)
    throw InputError(fmt::format("that is {} orbitals, but the file has {} electrons of this spin",
                                 listed.size(), electrons));
  return {listed.begin(), listed.end()};
}

std::string spelled(const std::vector<int>& rising) {
  std::string text;
  for (std::size_t first = 0, last = 0; first < rising.size(); first = ++last) {
    while (last + 1 < rising.size() && rising[last + 1] == rising[last] + 1) ++last;
    text += fmt::format("{}{}", text.empty() ? "" : ",", rising[first] + 1);
    if (last > first) text += fmt::format("-{}", rising[last] + 1);
  }
  return text.empty() ? "none" : text;
}

std::string spelled(const Occupation& orbitals) {
  return orbitals[kAlpha] == orbitals[kBeta]
             ? spelled(orbitals[kAlpha])
             : fmt::format("alpha {}; beta {}", spelled(orbitals[kAlpha]),
                           spelled(orbitals[kBeta]));
}

std::optional<Occupation> given_occupation(const chemistry::Header& header,
                                           const Arguments& arguments) {
  const auto of_spin = [&](const std::string& option, int spin) {
    return arguments.parsed(option, [&](const std::string& text) {
      return parse_orbitals(text, header.orbitals, header.electrons[spin]);
    });
  };
  const auto alpha = of_spin("occupy", kAlpha);
  const auto beta = of_spin("occupy-beta", kBeta);
  if (!alpha && !beta) return std::nullopt;
  if (!alpha) throw InputError("--occupy-beta needs --occupy, for the alpha orbitals");
  if (!beta && header.electrons[kAlpha] != header.electrons[kBeta])
    throw InputError("this is an open shell, so --occupy needs --occupy-beta");
  return Occupation{*alpha, beta.value_or(*alpha)};
}

int frozen_count(const chemistry::Header& header, const Arguments& arguments) {
  return arguments.integer("frozen", 0, std::min(header.electrons[kAlpha], header.electrons[kBeta]))
      .value_or(0);
}

/// Takes the lowest out of the occupied orbitals, and returns them.
Occupation freeze(Occupation& occupied, int count, const chemistry::Header& header,
                  chemistry::Reference& reference) {
  Occupation frozen;
  for (const int spin : {kAlpha, kBeta}) {
    // Restricted orbitals are frozen with both their electrons.
    const int other = header.is_restricted() ? 1 - spin : spin;
    const auto energy = [&](int orbital) {
      return (reference.orbital_energies[spin][orbital] +
              reference.orbital_energies[other][orbital]) /
             2;
    };
    std::vector<int>& own = frozen[spin];
    std::ranges::set_intersection(reference.occupied[spin], reference.occupied[other],
                                  std::back_inserter(own));
    if (std::ssize(own) < count)
      throw InputError(fmt::format("--frozen is {}, but only {} orbitals are doubly occupied",
                                   count, own.size()));
    std::stable_sort(own.begin(), own.end(), [&](int a, int b) { return energy(a) < energy(b); });
    if (count > 0 && count < std::ssize(own) &&
        energy(own[count]) - energy(own[count - 1]) < kDegenerate && spin <= other)
      reference.warnings.push_back(
          fmt::format("orbital {} is frozen, but not orbital {} of the same energy",
                      own[count - 1] + 1, own[count] + 1));
    own.resize(count);
    std::sort(own.begin(), own.end());
    std::erase_if(occupied[spin],
                  [&](int orbital) { return std::binary_search(own.begin(), own.end(), orbital); });
  }
  return frozen;
}

chemistry::Reference reference_for(Method method, const chemistry::FockIntegrals& integrals,
                                   const std::optional<Occupation>& given,
                                   const std::string& path) {
  const bool is_perturbative = method <= Method::mp3;
  if (!given)
    return is_perturbative ? canonical_reference(integrals, path)
                           : clear_reference(integrals, path);
  chemistry::Reference reference = reference_with(integrals, *given, "as given");
  if (is_perturbative && !reference.is_canonical())
    throw InputError(fmt::format(
        "{}: the orbitals are not canonical Hartree-Fock orbitals: with these occupied, the Fock "
        "matrix has {:.2g} off its diagonal",
        path, reference.off_diagonal));
  return reference;
}

std::string account_of(const chemistry::Header& header, const chemistry::Reference& reference,
                       const Occupation& frozen, const Irreps& irreps) {
  std::string text =
      fmt::format("{} orbitals, {}\noccupied: {} ({})\n",
                  header.is_restricted() ? "restricted" : "unrestricted",
                  reference.is_canonical()
                      ? "canonical"
                      : fmt::format("not canonical: the Fock matrix has {:.2g} off its diagonal",
                                    reference.off_diagonal),
                  spelled(reference.occupied), reference.reason);
  if (!frozen[kAlpha].empty()) text += fmt::format("frozen: {}\n", spelled(frozen));
  const std::size_t kinds = std::set(irreps[kAlpha].begin(), irreps[kAlpha].end()).size();
  return text + (kinds > 1 ? fmt::format("point group: {} irreducible representations\n", kinds)
                           : "point group: none\n");
}

Irreps irreps_to_use(const PointGroup& group, const chemistry::Header& header,
                     const Arguments& arguments) {
  const std::vector<int> none(header.orbitals);
  return arguments.has("no-point-group") ? Irreps{none, none} : group.irreps();
}

}  // namespace

void add_molecule_options(redist::cli::Command& command) {
  using redist::cli::takes;
  auto add = command.options.add_options();
  add("frozen", takes("N"), "leave the N lowest orbitals of each spin uncorrelated");
  add("occupy", takes("LIST"), "the occupied orbitals, as in 1-3,5 (default: found)");
  add("occupy-beta", takes("LIST"), "those of beta spin, if they are others");
  add("no-point-group", "ignore ORBSYM");
}

Molecule read_molecule(const std::string& path, Method method, const Arguments& arguments) {
  chemistry::Fcidump file(path);
  const chemistry::Header& header = file.header();
  const std::optional<Occupation> given = given_occupation(header, arguments);
  chemistry::FockIntegrals integrals(header);
  PointGroup group(header);
  while (const std::optional<chemistry::Entry> entry = file.next()) {
    integrals.keep(*entry);
    group.check(*entry);
  }
  chemistry::Reference reference = reference_for(method, integrals, given, path);
  if (!group.objection().empty() && !arguments.has("no-point-group"))
    reference.warnings.push_back(group.objection() + "; no point group is used");
  const Irreps irreps = irreps_to_use(group, header, arguments);
  Occupation active = reference.occupied;
  const Occupation frozen = freeze(active, frozen_count(header, arguments), header, reference);
  return {std::move(integrals),
          reference,
          {active, reference.unoccupied, irreps},
          account_of(header, reference, frozen, irreps)};
}

Spaces guess_spaces(const chemistry::Header& header, const Arguments& arguments) {
  Occupation occupied;
  Occupation unoccupied;
  for (const int spin : {kAlpha, kBeta}) {
    for (int orbital = frozen_count(header, arguments); orbital < header.orbitals; ++orbital)
      (orbital < header.electrons[spin] ? occupied : unoccupied)[spin].push_back(orbital);
  }
  return {occupied, unoccupied, irreps_to_use(PointGroup(header), header, arguments)};
}

}  // namespace coupled_cluster
