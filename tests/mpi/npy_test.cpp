// Parallel reading and writing, in rounds small enough that there are many.
#include <unistd.h>

#include "io/npy_tensor.hpp"
#include "mpi/tiles.hpp"
#include "support/scratch.hpp"

namespace redist::testing {
namespace {

using namespace detail;

TEST(Npy, TilesAreWrittenInFileOrderAndReadBack) {
  const Scratch folder;
  for (int seed = 0; seed < cases(15); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    const Mesh mesh = any_mesh_of(pick, world_size());
    const Shape shape = any_shape(pick, pick(0, 4), 400);
    const Distribution distribution = any_distribution(pick, mesh, shape, Forms::all);
    const NpyHeader format{.dtype = {'i', 4}, .fortran_order = pick(0, 1) == 1};
    const Index round_bytes = Index{32} << pick(0, 5);
    const Deadline deadline(to_string(distribution));
    const LayoutState layout{std::make_shared<GridState>(MPI_COMM_WORLD, mesh.sizes()),
                             {mesh, distribution, shape}};

    // C order is Fortran order with the modes reversed. Each element is its number in the file.
    std::optional<Held> held = tile_of(mesh, distribution, shape, world_rank());
    Shape file_shape = shape;
    if (!format.fortran_order) std::reverse(file_shape.begin(), file_shape.end());
    if (!format.fortran_order && held) std::reverse(held->begin(), held->end());
    std::vector<std::int32_t> tile;
    for_each_element(held, [&](const Shape&, const Shape& global) {
      tile.push_back(static_cast<std::int32_t>(number_of(global, file_shape)));
    });

    std::string path = folder / (std::to_string(seed) + ".npy");
    layout.grid->communicator().broadcast(path, 0);
    Draft draft(layout.grid->communicator(), path);
    write_npy_tensor(draft, format, layout, reinterpret_cast<const std::byte*>(tile.data()),
                     round_bytes);
    draft.commit();
    const File file(path, File::Mode::read);
    const NpyHeader header = read_npy_header(file);
    std::vector<std::int32_t> numbers(volume(shape));
    std::iota(numbers.begin(), numbers.end(), 0);
    EXPECT_EQ(contents_of(path).substr(header.data_offset),
              std::string(reinterpret_cast<const char*>(numbers.data()), 4 * numbers.size()));

    std::vector<std::int32_t> again(tile.size(), -1);
    read_npy_tile(file, header, layout, reinterpret_cast<std::byte*>(again.data()), round_bytes);
    ASSERT_TRUE(on_all_ranks(again == tile)) << to_string(distribution) << ' ' << to_string(shape);
  }
}

}  // namespace
}  // namespace redist::testing
