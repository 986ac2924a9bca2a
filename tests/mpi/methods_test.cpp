// Every method and transport on random requests.
#include "exec/engine.hpp"
#include "mpi/tiles.hpp"

namespace redist::testing {
namespace {

using namespace detail;

struct Case {
  Request request;
  Tuning tuning;
  int seed;
  /// 0: contiguous. 1: the same strides on all ranks. 2: each rank has its own.
  int views;
  bool scales;
};

template <class T>
bool runs_right(const Case& c) {
  const Request& request = c.request;
  const auto grid = std::make_shared<GridState>(MPI_COMM_WORLD, request.mesh.sizes());
  Engine engine({grid, {request.mesh, request.source, request.shape}},
                {grid, {request.mesh, request.target, request.target_shape()}}, request.options,
                element_of<T>(), c.tuning);
  const Pick pick = c.views == 0 ? [](int least, int) { return least; }
                                 : seeded(c.seed + (c.views == 2 ? world_rank() : 0));
  LocalTile<T> source(tile_of(request.mesh, request.source, request.shape, world_rank()),
                      request.source.order(), pick);
  LocalTile<T> target(tile_of(request.mesh, request.target, request.target_shape(), world_rank()),
                      request.target.order(), pick);
  source.fill(request.shape);
  const LocalTile<T> untouched = source;

  const auto operand = [&](LocalTile<T>& tile) {
    return c.views == 0 ? TileView(tile.data()) : TileView(tile.data(), tile.strides);
  };
  Call call{operand(source), operand(target)};
  const T alpha = value_of<T>(1);
  const T beta = c.seed % 2 == 0 ? T{} : value_of<T>(2);
  if (Number<T> && c.scales) {
    call.alpha = &alpha;
    call.beta = &beta;
  }
  LocalTile<T> expected = target;
  for_each_element(target.held, [&](const Shape& local, const Shape& global) {
    T value = result_at<T>(request, global);
    if constexpr (Number<T>)
      value = c.scales ? static_cast<T>(alpha * value + beta * expected.at(local)) : value;
    expected.at(local) = value;
  });
  const LocalTile<T> before = target;
  bool right = true;
  for (int run = 0; run < (request.options.method == Method::direct ? 3 : 2); ++run) {
    std::copy(before.memory.begin(), before.memory.end(), target.memory.begin());
    if (run < 2) {
      engine.run(call);
    } else {
      engine.start(call)->wait();
    }
    right = right && target == expected && source == untouched;
  }
  return right;
}

void run_random_cases(Forms forms, int count, Index most_elements) {
  for (int seed = 0; seed < cases(count); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    Case c{any_request(pick, any_mesh_of(pick, world_size()), 4, most_elements, forms),
           {},
           seed,
           pick(0, 2),
           pick(0, 3) == 3};
    if (pick(0, 3) > 0) c.tuning = {Index{most_elements} * 8 >> pick(1, 7), 0, 0};
    c.request.options.threads = world_size() <= 3 ? 1 + (pick(0, 2) + world_rank()) % 3 : 1;
    const int ranks_per_node = pick(1, world_size());
    const auto check = std::array{runs_right<double>,
                                  runs_right<float>,
                                  runs_right<std::complex<double>>,
                                  runs_right<std::complex<float>>,
                                  runs_right<std::int32_t>,
                                  runs_right<std::int64_t>,
                                  runs_right<std::int8_t>,
                                  runs_right<std::int16_t>,
                                  runs_right<Odd>}[pick(0, c.request.options.sum.empty() ? 8 : 5)];
    for (const Method method : {Method::fastest, Method::balanced, Method::split, Method::stepwise,
                                Method::permute_first, Method::direct}) {
      for (const Transport transport :
           {Transport::mpi, Transport::shared_memory, Transport::automatic}) {
        c.request.options.ranks_per_node = transport == Transport::automatic ? ranks_per_node : 0;
        c.request.options.method = method;
        c.request.options.transport = transport;
        const std::string name = c.request.text() +
                                 (transport == Transport::mpi ? " --transport mpi" : "") +
                                 ", seed " + std::to_string(seed);
        const Deadline deadline(name);
        ASSERT_TRUE(on_all_ranks(check(c))) << name;
      }
    }
  }
}

TEST(Methods, MoveElementalCyclicTensors) { run_random_cases(Forms::elemental, 60, 2000); }

TEST(Methods, MoveTensorsWithBlocksAlignmentsAndLengths) { run_random_cases(Forms::all, 60, 2000); }

TEST(Methods, MoveTensorsWhosePiecesAlternateInShortRuns) {
  const Mesh mesh({world_size()});
  for (int seed = 0; seed < cases(60); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    Case c{{mesh, {pick(1, 2) * pick(1, 5), pick(20, 200), pick(20, 60)}, {}, {}, {}},
           {Index{1} << pick(14, 20), 0, 0},
           seed,
           seed % 4 / 3,
           false};
    for (Distribution* end : {&c.request.source, &c.request.target}) {
      const int mode = std::array{0, 1, 1, 1, 2}[pick(0, 4)];
      end->modes.resize(3);
      end->modes[mode] = any_dealing(pick, world_size(), c.request.shape[mode], Forms::all);
      end->modes[mode].over = {0};
    }
    c.request.options = {.method = Method::direct, .threads = world_size() <= 3 ? pick(1, 2) : 1};
    const Deadline deadline(c.request.text());
    ASSERT_TRUE(on_all_ranks(seed % 2 == 0 ? runs_right<double>(c) : runs_right<Odd>(c)))
        << c.request.text();
  }
}

TEST(Methods, MoveTensorsLargeEnoughForTheVectorKernels) {
  run_random_cases(Forms::block_cyclic, 6, 30000);
}

}  // namespace
}  // namespace redist::testing
