#include "scalapack/engine_move.hpp"

#include <algorithm>
#include <list>
#include <utility>

#include "exec/recent_engines.hpp"
#include "plan/direct.hpp"

namespace redist::detail {
namespace {

/// From this many bytes on a process, ScaLAPACK takes about as long as the engine's set-up.
constexpr Index kLeastEngineBytes = Index{1} << 20;
/// A small call that has come this often has saved that time too.
constexpr Index kLeastEngineRepeats = 100;

/// What one communicator keeps between calls.
class Kept {
 public:
  static Kept& on(MPI_Comm communicator) {
    static const int key = [] {
      const auto drop = [](MPI_Comm, int, void* kept, void*) {
        delete static_cast<Kept*>(kept);
        return MPI_SUCCESS;
      };
      int made = MPI_KEYVAL_INVALID;
      check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, drop, &made, nullptr),
                "MPI_Comm_create_keyval");
      return made;
    }();
    void* kept = nullptr;
    int found = 0;
    check_mpi(MPI_Comm_get_attr(communicator, key, &kept, &found), "MPI_Comm_get_attr");
    if (found != 0) return *static_cast<Kept*>(kept);
    auto made = std::make_unique<Kept>(communicator);
    check_mpi(MPI_Comm_set_attr(communicator, key, made.get()), "MPI_Comm_set_attr");
    return *made.release();
  }

  explicit Kept(MPI_Comm communicator) : communicator_(communicator) {}

  /// How often a call has come, since another took its place among those that are counted.
  Index count(const std::string& key) {
    const std::size_t hash = std::hash<std::string>{}(key);
    auto& [counted, times] = counts_[hash % counts_.size()];
    if (std::exchange(counted, hash) != hash) times = 0;
    return ++times;
  }

  RecentEngines& engines() { return engines_; }

  /// Collective.
  std::shared_ptr<GridState> grid(const std::vector<int>& mesh, const RankOrder& order) {
    if (!company_) company_ = std::make_shared<Company>(communicator_);
    const auto known = std::find_if(grids_.begin(), grids_.end(), [&](const auto& entry) {
      return entry.first == order && entry.second->mesh().sizes() == mesh;
    });
    if (known != grids_.end()) {
      grids_.splice(grids_.begin(), grids_, known);
    } else {
      grids_.emplace_front(order, std::make_shared<GridState>(company_, Mesh(mesh), order));
      if (grids_.size() > kMostGrids) grids_.pop_back();
    }
    return grids_.front().second;
  }

 private:
  static constexpr std::size_t kMostGrids = 8;

  MPI_Comm communicator_;
  std::array<std::pair<std::size_t, Index>, 16> counts_{};
  std::shared_ptr<Company> company_;
  /// The latest first.
  std::list<std::pair<RankOrder, std::shared_ptr<GridState>>> grids_;
  RecentEngines engines_;
};

LayoutState layout_of(Kept& kept, const SeatedMatrix& end) {
  const Matrix& matrix = end.matrix;
  const auto grid = kept.grid({matrix.grid[0], matrix.grid[1]}, {.listed = end.ranks});
  return {grid,
          {grid->mesh(),
           {{matrix.dealing(0), matrix.dealing(1)}},
           {matrix.extents[0], matrix.extents[1]}}};
}

std::unique_ptr<Engine> engine_for(Kept& kept, const MatrixCall& call,
                                   const std::array<SeatedMatrix, 2>& ends) {
  const std::array layouts{layout_of(kept, ends[0]), layout_of(kept, ends[1])};
  const Matrix& a = ends[0].matrix;
  const Matrix& b = ends[1].matrix;
  const Algebra algebra(call.element);
  AgreedRequest request;
  locate_request(layouts[0], layouts[1],
                 {.permute = {call.mode_in_b(0), call.mode_in_b(1)},
                  .conjugate = call.conjugates,
                  .source_offsets = {a.first[0] - 1, a.first[1] - 1},
                  .target_offsets = {b.first[0] - 1, b.first[1] - 1},
                  .extents = {a.size[0], a.size[1]},
                  .method = Method::direct},
                 algebra, algebra, request);
  // A plan that may be used once must be quick to make, and need no intermediate tiles.
  const auto direct = [](const Problem& problem, const std::vector<Rule>&) {
    return direct_plan(problem);
  };
  return std::make_unique<Engine>(layouts[0].grid, std::move(request), algebra, algebra, Tuning{},
                                  direct, kept.engines().pools());
}

std::string key_for(const MatrixCall& call, const std::array<SeatedMatrix, 2>& ends) {
  static_assert(std::has_unique_object_representations_v<Matrix>);
  std::string key{call.element.kind, static_cast<char>(call.element.size),
                  call.transposes ? 'T' : 'N', call.conjugates ? 'C' : 'N'};
  for (const auto& [matrix, ranks] : ends) {
    key.append(reinterpret_cast<const char*>(&matrix), sizeof matrix);
    key.append(reinterpret_cast<const char*>(ranks.data()), ranks.size() * sizeof(int));
  }
  return key;
}

}  // namespace

bool move_by_engine(const MatrixCall& call, const std::array<SeatedMatrix, 2>& ends,
                    MPI_Comm communicator) {
  Kept& kept = Kept::on(communicator);
  // All ranks have had the same keys, so they all find an engine or none does.
  std::string key = key_for(call, ends);
  const auto is_large = [&](const SeatedMatrix& end) {
    return end.matrix.part(0).largest_count() * end.matrix.part(1).largest_count() >=
           kLeastEngineBytes / call.element.size;
  };
  if (!is_large(ends[0]) && !is_large(ends[1]) && kept.count(key) < kLeastEngineRepeats)
    return false;
  const RecentEngines::Entry* known = kept.engines().find(key);
  Engine& engine = known != nullptr
                       ? *known->engine
                       : kept.engines().keep(std::move(key), engine_for(kept, call, ends));
  engine.run({{call.arrays[0], {1, call.seen[0].leading}},
              {call.arrays[1], {1, call.seen[1].leading}},
              call.alpha,
              call.beta});
  return true;
}

}  // namespace redist::detail
