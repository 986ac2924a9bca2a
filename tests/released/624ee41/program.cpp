// Uses every C++ name of release 624ee41, on four ranks. The argument is this file's folder.
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <redist/contract.hpp>
#include <redist/files.hpp>
#include <redist/redist.hpp>

#define CHECK(...) check(__VA_ARGS__, __LINE__)

namespace {

using namespace redist;
using Indices = std::vector<std::int64_t>;

void check(bool holds, int line) {
  if (holds) return;
  (void)std::fprintf(stderr, "the check in line %d fails\n", line);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

/// Element (i, j) is i + 10 j.
std::vector<double> numbered(const Layout& layout) {
  std::vector<double> tile;
  for (std::int64_t j = 0; j < layout.local_shape()[1]; ++j) {
    for (std::int64_t i = 0; i < layout.local_shape()[0]; ++i)
      tile.push_back(double(layout.global_index(0, i) + 10 * layout.global_index(1, j)));
  }
  return tile;
}

void grids_and_layouts(int rank) {
  CHECK(Grid(MPI_COMM_WORLD).mesh() == std::vector{2, 2});
  CHECK(Grid(MPI_COMM_WORLD, {4}, {3, 2, 1, 0}).coordinates() == std::vector{3 - rank});
  CHECK(Grid::row_major(MPI_COMM_WORLD, {2, 2}).coordinates() == std::vector{rank / 2, rank % 2});
  const Grid grid = Grid::by_nodes(MPI_COMM_WORLD, {2, 2}, {2, 2});
  const Layout layout(grid, {10, 8}, "[MC,MR]");
  CHECK(layout.distribution() == "[(0),(1)]" && layout.shape() == Indices{10, 8});
  CHECK(layout.local_size() == 20 && layout.owner({1, 1}) == 3);
  CHECK(layout.local_index(0, 4 + rank % 2) == 2 && layout.grid().mesh().size() == 2);
  CHECK(Layout(grid, {10, 8}).local_size() <= 24);
  try {
    Grid::from_cartesian(MPI_COMM_WORLD);
    CHECK(false);
  } catch (const InputError& error) {
    CHECK(static_cast<const Error&>(error).what()[0] != 0);
  }
}

void moves(const Grid& grid, const std::string& folder) {
  const Layout from(grid, {10, 8}, "[(0),(1)]");
  const Layout to(grid, {10, 8}, "[(1):3,(0):block]");
  const std::vector<double> a = numbered(from);
  for (const Method method : {Method::fastest, Method::balanced, Method::stepwise,
                              Method::permute_first, Method::direct, Method::split}) {
    std::vector<double> b(to.local_size());
    const Options options{
        .sum = {},
        .permute = {0, 1},
        .conjugate = false,
        .source_offsets = {},
        .target_offsets = {},
        .extents = {},
        .method = method,
        .transport = method == Method::split ? Transport::shared_memory : Transport::mpi,
        .memory_limit = 1 << 20,
        .rules = {folder + "/rules/user"},
        .threads = 1,
        .ranks_per_node = 0,
        .seconds_per_message = 1e-6,
        .seconds_per_byte = 1e-9,
        .seconds_per_copied_byte = 0,
        .seconds_per_network_message = 1e-6,
        .seconds_per_network_byte = 1e-9,
        .variant = Variant::automatic,
        .seconds_per_flop = 1e-10,
        .seconds_per_disk_byte = 1e-9,
        .seconds_per_disk_access = 1e-5};
    const Redistribution<double> move(from, to, options);
    move(a.data(), b.data());
    move(View<const double>{a.data(), {1, 5}}, {b.data(), {1, to.local_shape()[0]}}, 2, -1);
    Transfer transfer = move.start(a.data(), b.data(), 0.5, 0.5);
    if (!transfer.test()) transfer.wait();
    CHECK(b == numbered(to) && move.workspace_bytes() >= 0 && !move.describe().empty());
  }

  const Layout rows(grid, {10, 8}, "[(0),()]");
  const auto [method, steps, seconds, optimal, notes, steps_mesh] =
      Redistribution<float>(from, rows, {.method = Method::balanced}).plan();
  CHECK(method == Method::balanced && seconds > 0 && optimal && notes.empty());
  const PlanSummary::Step& step = steps.at(0);
  CHECK(step.rule == "allgather" && step.collective == "allgather" && !step.user_rule);
  CHECK(step.over == std::vector{1} && step.group_size == 2 && steps_mesh == grid.mesh());
  CHECK(step.from == "[(0),(1)]" && step.to == "[(0),()]" && step.messages == 1 &&
        step.volume == 20);

  const Options priced =
      with_profile(folder + "/profile.toml", {.transport = Transport::automatic});
  CHECK(priced.seconds_per_message == 1e-6 && priced.seconds_per_byte == 1 / 2e10);
  CHECK(priced.seconds_per_copied_byte == 1 / 8e9 && priced.seconds_per_flop == 1 / 4e10);
  CHECK(priced.seconds_per_network_message == 3e-6 && priced.seconds_per_network_byte == 1 / 1e10);
  CHECK(priced.seconds_per_disk_access == 6e-5 && priced.seconds_per_disk_byte == 1 / 1e9);

  const Placement placement = place_on_nodes({Move{from, rows, {.ranks_per_node = 2}, 1}});
  CHECK(placement.node_mesh == std::vector{1, 2} && placement.grid.mesh() == grid.mesh());
  CHECK(placement.volume_after < placement.volume_before);
  CHECK(relabel(from, to).shape() == to.shape());
}

void tensors(const Grid& grid) {
  Tensor<std::int64_t> counts({grid, {10, 8}}, "counts");
  const Indices keys{13};
  Indices values{5};
  write_elements(counts.layout(), counts.data(), keys, values);
  accumulate_elements(counts.layout(), counts.data(), keys, values);
  Tensor<std::int64_t> sums({grid, {10}, "[()]"});
  redistribute(counts, sums, {.sum = {1}});
  redistribute(counts, sums, 2, 1, {.sum = {1}});
  read_elements(sums.layout(), sums.data(), Indices{3}, values);
  CHECK(values[0] == 75 && sums.local_size() == 10);
}

template <class T>
Expression<T> squared(const Expression<T>& x) {
  return elementwise([](auto value) { return value * value; }, x);
}

void statements(const Grid& grid) {
  Tensor<double> a({grid, {4, 4}});
  Tensor<double> c({grid, {4, 4}});
  const Tensor<double>& constant = a;
  a["ij"] = 2;
  for (const Variant variant : {Variant::stationary_a, Variant::stationary_b, Variant::stationary_c,
                                Variant::replicated_2_5d, Variant::replicated_3d})
    c["ij"].with({.variant = variant}) += 0.5 * constant["ik"] * a["kj"];
  const Indexed<double> target = c["ij"];
  target -= -a["ji"] / 2 - squared(a["ij"]) / a["ij"] + a["kk"];
  CHECK(dot(c["ij"], 1) == 16 * 35 && norm(a["ij"]) == 8);
  // What a function returns becomes the type of its argument.
  c["ij"] = elementwise([](double x, double y) { return x < y; }, a["ij"], 3) +
            elementwise([](double x) { return static_cast<int>(x); }, a["ij"]);
  CHECK(dot(c["ij"], 1) == 16 * 3);

  const Program<double> program(grid,
                                [&] {
                                  const Temporary<double> s("S");
                                  s["ij"] = a["ik"] * a["kj"];
                                  c["ij"] = s["ij"] + s["ji"];
                                },
                                {&a}, {.threads = 1});
  program();
  CHECK(dot(c["ij"], 1) == 16 * 32 && program.flops() >= 0 && !program.describe().empty());
  CHECK(program.placement().node_mesh.empty());

  using Complex = std::complex<float>;
  Tensor<Complex> z({grid, {4}});
  z["i"] = Complex(3, 4);
  z["i"] = 2 * z["i"] / Complex(2, 0);
  const float length = norm(z["i"]);
  CHECK(length == 10 && dot(conj(z["i"]), z["i"]) == Complex(100, 0));
}

void files(const std::string& folder, int rank) {
  std::string output = "/tmp/redist-released-XXXXXX";
  if (rank == 0) close(mkstemp(output.data()));
  MPI_Bcast(output.data(), static_cast<int>(output.size()), MPI_CHAR, 0, MPI_COMM_WORLD);
  const std::string input = folder + "/shards/rank0.npy";
  for (const OutOfCore method :
       {OutOfCore::automatic, OutOfCore::inside_rotation, OutOfCore::outside_rotation,
        OutOfCore::inside_replication, OutOfCore::outside_replication,
        OutOfCore::inside_accumulation, OutOfCore::outside_accumulation, OutOfCore::batch}) {
    const FileOptions how{.method = method, .scratch = "/tmp", .progress = [](double) {}};
    const FileReport report =
        contract_files(MPI_COMM_WORLD, method == OutOfCore::batch ? "ik,ik->i" : "ik,jk->ij",
                       {input, input}, output, {}, how);
    const Traffic& counted = report.counted;
    CHECK(report.out_of_core == (counted.read + counted.written + counted.sent > 0));
    CHECK(counted == report.predicted && !report.description.empty());
  }
  if (rank == 0) unlink(output.c_str());
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const Grid grid(MPI_COMM_WORLD, {2, 2});
  grids_and_layouts(rank);
  moves(grid, argv[1]);
  tensors(grid);
  statements(grid);
  files(argv[1], rank);
  MPI_Finalize();
}
