// Every method and transport on random requests.
#include "exec/engine.hpp"
#include "mpi/tiles.hpp"
#include "plan/direct.hpp"
#include "redist/allocator.hpp"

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
  /// A bit each for the source and the target: it lies in shared memory.
  int shared = 0;
  int runs = 2;
};

/// On this rank so far.
Index single_copies = 0;

/// Large enough to be shared, whatever the tile.
template <class T>
T* in_shared_memory(const LocalTile<T>& tile, int side) {
  static std::array<std::vector<std::byte, SharedAllocator<std::byte>>, 2> memories;
  const std::size_t bytes = tile.memory.size() * sizeof(T);
  memories[side].resize(std::max<std::size_t>({memories[side].size(), bytes, 1 << 20}));
  return static_cast<T*>(std::memcpy(memories[side].data(), tile.memory.data(), bytes));
}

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

  T* const from = contains(c.shared, 0) ? in_shared_memory(source, 0) : source.memory.data();
  T* const to = contains(c.shared, 1) ? in_shared_memory(target, 1) : target.memory.data();
  const auto operand = [&](const T* memory, const LocalTile<T>& tile) {
    return c.views == 0 ? TileView(memory + tile.first)
                        : TileView(memory + tile.first, tile.strides);
  };
  Call call{operand(from, source), operand(to, target)};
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
  for (int run = 0; run < c.runs + (request.options.method == Method::direct ? 1 : 0); ++run) {
    std::copy(before.memory.begin(), before.memory.end(), to);
    if (run < c.runs) {
      engine.run(call);
    } else {
      engine.start(call)->wait();
    }
    right = right && std::equal(expected.memory.begin(), expected.memory.end(), to) &&
            std::equal(untouched.memory.begin(), untouched.memory.end(), from);
  }
  single_copies += engine.single_copies();
  return right;
}

/// With which tensors of any size take the paths of large ones.
Tuning as_if_large(Index slab_bytes) {
  return {.slab_bytes = slab_bytes,
          .stream_bytes = 0,
          .thread_bytes = 0,
          .one_copy_bytes = 0,
          .staged_bytes = 0};
}

void run_random_cases(Forms forms, int count, Index most_elements) {
  for (int seed = 0; seed < cases(count); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    Case c{any_request(pick, any_mesh_of(pick, world_size()), 4, most_elements, forms),
           {},
           seed,
           pick(0, 2),
           pick(0, 3) == 3};
    if (pick(0, 3) > 0) c.tuning = as_if_large(Index{most_elements} * 8 >> pick(1, 7));
    c.shared = seed % 4;
    // Small tensors get the plans of large ones only where messages are free.
    if (seed % 3 > 0) c.request.options.seconds_per_message = 0;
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
        if (transport == Transport::shared_memory && !world_is_one_node()) continue;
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

TEST(Methods, MovePiecesThatReplicasShare) {
  int shared = 0;
  for (int seed = 0; seed < cases(1000) && shared < cases(40); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    Case c{any_request(pick, any_mesh_of(pick, world_size()), 3, seed % 2 == 0 ? 60 : 20000,
                       Forms::all),
           seed % 3 == 0 ? Tuning{} : as_if_large(Index{1} << pick(8, 16)),
           seed,
           pick(0, 2),
           pick(0, 3) == 3,
           pick(0, 3),
           4};
    c.request.options.method = Method::direct;
    c.request.options.seconds_per_message = 0;
    c.request.options.transport = pick(0, 1) == 0 ? Transport::mpi : Transport::automatic;
    if (direct_plan(c.request.problem()).steps[0].sharing.mode < 0) continue;
    ++shared;
    const std::string name = c.request.text() + ", seed " + std::to_string(seed);
    const Deadline deadline(name);
    ASSERT_TRUE(on_all_ranks(seed % 4 < 3 ? runs_right<double>(c) : runs_right<Odd>(c))) << name;
  }
  if (world_size() == 6 && cases(1000) >= 200) {
    EXPECT_GT(shared, 0);
  }
}

/// One mode is dealt at each end.
void run_on_a_line(int count, const std::function<Shape(const Pick&)>& any_extents) {
  const Mesh mesh({world_size()});
  for (int seed = 0; seed < cases(count); ++seed) {
    const Pick pick = seeded(seed * 100 + world_size());
    Case c{{mesh, any_extents(pick), {}, {}, {}},
           as_if_large(Index{1} << pick(14, 20)),
           seed,
           std::array{0, 0, 1, 2}[seed % 4],
           pick(0, 7) == 7,
           std::array{0, 1, 2, 3, 3}[pick(0, 4)],
           6};
    for (Distribution* end : {&c.request.source, &c.request.target}) {
      const int mode = std::array{0, 1, 1, 1, 2}[pick(0, 4)];
      end->modes.resize(3);
      end->modes[mode] = any_dealing(pick, world_size(), c.request.shape[mode], Forms::all);
      end->modes[mode].over = {0};
    }
    c.request.options = {.method = Method::direct,
                         .threads = world_size() <= 3 ? pick(1, 2) : 1,
                         .ranks_per_node = pick(0, 3) == 3 ? 2 : 0};
    const std::string name = c.request.text() + ", seed " + std::to_string(seed);
    const Deadline deadline(name);
    ASSERT_TRUE(on_all_ranks(
        std::array{runs_right<double>, runs_right<float>, runs_right<Odd>}[pick(0, 2)](c)))
        << name;
  }
}

TEST(Methods, MoveTensorsWhosePiecesAlternateInShortRuns) {
  single_copies = 0;
  run_on_a_line(100, [](const Pick& pick) {
    return Shape{pick(1, 2) * pick(1, 5), pick(20, 200), pick(20, 60)};
  });
  if (world_size() > 1 && world_is_one_node() && cases(100) >= 30) {
    EXPECT_GT(single_copies, 0);
  }
}

TEST(Methods, MoveTensorsWhoseRowsAreTooLongForATable) {
  run_on_a_line(30, [](const Pick& pick) {
    return Shape{pick(1, 7), pick(3000, 12000), pick(1, 3)};
  });
}

TEST(Methods, MoveTensorsLargeEnoughForTheVectorKernels) {
  run_random_cases(Forms::block_cyclic, 6, 30000);
}

}  // namespace
}  // namespace redist::testing
