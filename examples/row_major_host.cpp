// A host library with its own padded, row-major matrices on an MPI_Cart grid. It transposes one
// through libredist without copying into other storage, and works while the messages travel.
#include <array>
#include <redist/redist.hpp>

namespace {

struct Matrix {
  static constexpr std::int64_t kPadding = 3;

  redist::Layout layout;
  std::vector<std::int64_t> local = layout.local_shape();
  std::int64_t pitch = local[1] + kPadding;
  std::vector<float> storage = std::vector<float>(local[0] * pitch);

  redist::View<float> view() { return {storage.data(), {pitch, 1}}; }

  template <class Visit>
  void for_each(Visit visit) {
    for (std::int64_t i = 0; i < local[0]; ++i) {
      for (std::int64_t j = 0; j < local[1]; ++j)
        visit(layout.global_index(0, i), layout.global_index(1, j), storage[i * pitch + j]);
    }
  }
};

bool run(MPI_Comm cartesian) {
  const redist::Grid grid = redist::Grid::from_cartesian(cartesian);
  Matrix a{{grid, {70, 90}, "[(0):block,(1):block]"}};
  Matrix b{{grid, {90, 70}, "[(0):block,(1):block]"}};
  a.for_each([](auto i, auto j, float& value) { value = static_cast<float>(100 * i + j); });

  const redist::Redistribution<float> transpose(a.layout, b.layout, {.permute = {1, 0}});
  redist::Transfer transfer = transpose.start(a.view(), b.view());
  // ... other work, which leaves a and b alone ...
  transfer.wait();

  // Any rank can fetch any element: here b(5, 7), which is a(7, 5).
  const std::array<std::int64_t, 1> keys{5 + 90 * 7};
  std::array<float, 1> values{};
  redist::read_elements(b.layout, b.view(), keys, values);

  bool right = values[0] == 705;
  b.for_each([&](auto i, auto j, float value) {
    right = right && value == static_cast<float>(100 * j + i);
  });
  return right;
}

}  // namespace

int main(int argc, char** argv) {
  int threads = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &threads);
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  std::array<int, 2> sizes{};
  const std::array<int, 2> periodic{};
  MPI_Dims_create(ranks, 2, sizes.data());
  MPI_Comm cartesian = MPI_COMM_NULL;
  MPI_Cart_create(MPI_COMM_WORLD, 2, sizes.data(), periodic.data(), 1, &cartesian);
  const bool right = run(cartesian);
  MPI_Comm_free(&cartesian);
  MPI_Finalize();
  return right ? 0 : 1;
}
