// Grids and layouts, and how the ranks agree on what Python has checked.
#include "arrays.hpp"
#include "exec/access.hpp"
#include "layout/even.hpp"
#include "layout/notation.hpp"
#include "redist/sectors.hpp"

namespace redist::python {
namespace {

using detail::Access;
using detail::Index;
using detail::Shape;

const detail::Communicator& ranks_of(const Grid& grid) {
  detail::require_running_mpi();
  return Access::state(grid)->communicator();
}

/// Both are texts as the commands take them, or empty.
Grid make_grid(MPI_Fint handle, const std::string& mesh_text, const std::string& ranks) {
  detail::require_running_mpi();
  MPI_Comm communicator = MPI_Comm_f2c(handle);
  const auto company = std::make_shared<detail::Company>(communicator);
  const detail::Mesh mesh = mesh_text.empty() ? detail::even_mesh(company->communicator.size())
                                              : detail::parse_mesh(mesh_text);
  return Access::grid(std::make_shared<detail::GridState>(
      company, mesh,
      ranks.empty() ? detail::RankOrder{.row_major = mesh.has_names()}
                    : detail::parse_rank_order(ranks)));
}

/// Collective. The lowest rank with a failure and its text, if any. Otherwise the descriptions
/// must agree.
std::optional<std::pair<int, std::string>> agree(const Grid& grid, std::string failure,
                                                 const std::string& description) {
  const detail::Communicator& everyone = ranks_of(grid);
  const auto mark = static_cast<Index>(std::hash<std::string>{}(description) >> 1U);
  std::array<Index, 3> facts{failure.empty() ? 0 : everyone.size() - everyone.rank(), mark, -mark};
  everyone.maximise(facts);
  if (facts[0] == 0) {
    if (facts[1] != -facts[2]) everyone.require_agreement("their arguments", description);
    return std::nullopt;
  }
  const int first = everyone.size() - static_cast<int>(facts[0]);
  everyone.broadcast(failure, first);
  return std::pair(first, failure);
}

/// The same tiles, with the modes in this order. Each -1 is a new mode of extent 1.
Layout permuted(const Layout& layout, const std::vector<int>& modes) {
  const detail::Partition& partition = Access::state(layout).partition;
  detail::Distribution distribution = partition.distribution();
  distribution.modes.assign(modes.size(), {});
  Shape shape(modes.size(), 1);
  for (std::size_t place = 0; place < modes.size(); ++place) {
    if (modes[place] < 0) continue;
    distribution.modes[place] = partition.distribution().modes.at(modes[place]);
    shape[place] = partition.map(modes[place]).extent();
  }
  return Layout::sparse(layout.grid(), shape, to_string(distribution));
}

using ChargedRanges = std::vector<std::vector<std::pair<Index, Shape>>>;

Layout in_sectors(const Grid& grid, const ChargedRanges& modes, const std::string& signs,
                  const Shape& charge, const Shape& moduli, const std::string& symmetry) {
  Sectors sectors{{}, signs, charge, moduli};
  for (const auto& ranges : modes) {
    std::vector<Range>& mode = sectors.modes.emplace_back();
    for (const auto& [length, its_charge] : ranges) mode.push_back({length, its_charge});
  }
  return Layout::in_sectors(grid, sectors, symmetry);
}

Layout make_layout(const Grid& grid, const Shape& shape, const std::optional<std::string>& dealing,
                   const std::string& symmetry) {
  if (symmetry.empty()) return dealing ? Layout(grid, shape, *dealing) : Layout(grid, shape);
  return dealing ? Layout::packed(grid, shape, symmetry, *dealing)
                 : Layout::packed(grid, shape, symmetry);
}

nb::object global_indices(const Layout& layout, int mode) {
  Shape indices;
  const Index extent = layout.shape().at(mode);
  const Shape local = layout.local_shape();
  // A packed tensor's stored modes are not its own.
  const bool is_plain = layout.symmetry().empty() && !Access::any_state(layout).sectors;
  for (Index next = 0; next < (is_plain ? local.at(mode) : extent); ++next) {
    if (is_plain || layout.local_index(mode, next))
      indices.push_back(is_plain ? layout.global_index(mode, next) : next);
  }
  return copy_of_bytes(indices.data(), indices.size() * sizeof(Index));
}

}  // namespace

void bind_layouts(nb::module_& module) {
  nb::class_<Grid>(module, "Grid")
      .def_static("make", make_grid, WithoutGil())
      .def("agree", agree, WithoutGil())
      .def(
          "line",
          [](const Grid& grid) { return Grid(ranks_of(grid).get(), {ranks_of(grid).size()}); },
          WithoutGil())
      .def("mesh", &Grid::mesh)
      .def("spelled_mesh", [](const Grid& grid) { return spell(Access::state(grid)->mesh()); })
      .def("coordinates", &Grid::coordinates);

  nb::class_<Layout>(module, "Layout")
      .def_static("make", make_layout)
      .def_static("sparse",
                  [](const Grid& grid, const Shape& shape, const std::optional<std::string>& text) {
                    return text ? Layout::sparse(grid, shape, *text) : Layout::sparse(grid, shape);
                  })
      .def_static("in_sectors", in_sectors)
      .def("permuted", permuted)
      .def("has_sectors",
           [](const Layout& layout) { return Access::any_state(layout).sectors != nullptr; })
      .def("is_partial",
           [](const Layout& layout) { return !Access::any_state(layout).spelling.partial.empty(); })
      .def("shape", &Layout::shape)
      .def("symmetry", &Layout::symmetry)
      .def("distribution", &Layout::distribution)
      .def("local_shape", &Layout::local_shape)
      .def("global_indices", global_indices)
      .def("owner", &Layout::owner);
}

}  // namespace redist::python
