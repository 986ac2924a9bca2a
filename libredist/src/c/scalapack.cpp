// p?gemr2d: gathers what the ranks know of both descriptors, and copies a part between two layouts.
//
// What is kept between calls hangs on the context's communicator, and goes by the places of its
// ranks. No context number is ever stored, since the BLACS give those out again.
#include "redist/scalapack.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <list>

#include "c/blacs.h"
#include "c/status.hpp"
#include "exec/recent_engines.hpp"
#include "plan/direct.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// Asks Cblacs_get for the system handle of a grid's own communicator.
constexpr int kGridCommunicator = 10;

/// What all ranks of a matrix's grid must agree on. Pairs are for rows and columns.
struct Matrix {
  std::array<int, 2> grid, extents, blocks, sources, first;

  bool operator==(const Matrix&) const = default;
};

/// One rank's view of one matrix. Outside its grid, none of the arguments but the context counts.
struct Sighting {
  std::array<int, 2> place{-1, -1};
  int leading = 0;
  Matrix matrix{};

  Sighting() = default;
  Sighting(const int* descriptor, const int* i, const int* j) {
    if (descriptor == nullptr || descriptor[1] < 0) return;
    Cblacs_gridinfo(descriptor[1], &matrix.grid[0], &matrix.grid[1], &place[0], &place[1]);
    if (!is_inside() || i == nullptr || j == nullptr) return;
    matrix = {matrix.grid,
              {descriptor[2], descriptor[3]},
              {descriptor[4], descriptor[5]},
              {descriptor[6], descriptor[7]},
              {*i, *j}};
    leading = descriptor[8];
  }

  bool is_inside() const {
    return place[0] >= 0 && place[0] < matrix.grid[0] && place[1] >= 0 && place[1] < matrix.grid[1];
  }
};

struct RankFacts {
  int element_size;
  std::array<int, 2> size;
  std::array<Sighting, 2> sides;
};

/// What one communicator keeps between calls.
class Kept {
 public:
  /// Collective the first time.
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

  explicit Kept(MPI_Comm communicator) : company_(std::make_shared<Company>(communicator)) {}

  const Communicator& everyone() const { return company_->communicator; }
  RecentEngines& engines() { return engines_; }

  std::shared_ptr<GridState> grid(const std::vector<int>& mesh, const RankOrder& order) {
    const auto known = std::find_if(grids_.begin(), grids_.end(), [&](const auto& entry) {
      return entry.first == order && entry.second->mesh().sizes() == mesh;
    });
    if (known != grids_.end()) {
      grids_.splice(grids_.begin(), grids_, known);
    } else {
      grids_.emplace_front(order, std::make_shared<GridState>(company_, mesh, order));
      if (grids_.size() > kMostGrids) grids_.pop_back();
    }
    return grids_.front().second;
  }

 private:
  static constexpr std::size_t kMostGrids = 8;

  std::shared_ptr<Company> company_;
  /// The latest first.
  std::list<std::pair<RankOrder, std::shared_ptr<GridState>>> grids_;
  RecentEngines engines_;
};

/// All ranks see the same facts, so they throw alike.
std::pair<LayoutState, Shape> layout_of(Kept& kept, const std::vector<RankFacts>& facts, int side) {
  const auto fail = [&](const std::string& cause) {
    return InputError(fmt::format("matrix {}: {}", side == 0 ? 'A' : 'B', cause));
  };
  const auto member = std::find_if(facts.begin(), facts.end(), [&](const RankFacts& rank) {
    return rank.sides[side].is_inside();
  });
  if (member == facts.end()) throw fail("no process of the context is in its grid");
  const Matrix& matrix = member->sides[side].matrix;

  std::vector<int> ranks(static_cast<std::size_t>(matrix.grid[0]) * matrix.grid[1], -1);
  for (int rank = 0; rank < count_of(facts); ++rank) {
    const Sighting& seen = facts[rank].sides[side];
    if (!seen.is_inside()) continue;
    if (seen.matrix != matrix) throw fail("the processes disagree about its descriptor or offsets");
    int& place = ranks[seen.place[0] + matrix.grid[0] * seen.place[1]];
    if (place >= 0) throw fail("the processes give descriptors of different grids");
    place = rank;
  }
  if (std::count(ranks.begin(), ranks.end(), -1) > 0)
    throw fail("the context lacks some processes of its grid");
  for (int mode = 0; mode < 2; ++mode) {
    if (matrix.blocks[mode] < 1) throw fail("its block sizes must be at least 1");
    if (matrix.sources[mode] < 0 || matrix.sources[mode] >= matrix.grid[mode])
      throw fail("RSRC or CSRC is outside its grid");
    if (matrix.first[mode] < 1 ||
        Index{matrix.first[mode]} - 1 + facts[0].size[mode] > matrix.extents[mode]) {
      throw fail(fmt::format("{} x {} elements at ({}, {}) do not fit its {} x {}",
                             facts[0].size[0], facts[0].size[1], matrix.first[0], matrix.first[1],
                             matrix.extents[0], matrix.extents[1]));
    }
  }
  Distribution dealt;
  for (int mode = 0; mode < 2; ++mode)
    dealt.modes.push_back(
        {.over = {mode}, .block = matrix.blocks[mode], .alignment = matrix.sources[mode]});
  const auto grid = kept.grid({matrix.grid[0], matrix.grid[1]}, {.listed = std::move(ranks)});
  return {
      LayoutState{grid, {grid->mesh(), std::move(dealt), {matrix.extents[0], matrix.extents[1]}}},
      Shape{matrix.first[0] - 1, matrix.first[1] - 1}};
}

std::unique_ptr<Engine> engine_for(Kept& kept, const std::vector<RankFacts>& facts) {
  for (const RankFacts& rank : facts) {
    if (rank.element_size != facts[0].element_size)
      throw InputError("the processes call routines of different types");
    if (rank.size != facts[0].size) throw InputError("the processes disagree about M or N");
    if (rank.size[0] < 0 || rank.size[1] < 0) throw InputError("M or N is negative");
  }
  const std::array ends{layout_of(kept, facts, 0), layout_of(kept, facts, 1)};
  const Algebra bytes(Element{facts[0].element_size});
  AgreedRequest request;
  kept.everyone().fail_together([&] {
    for (int side = 0; side < 2; ++side) {
      const Index rows = ends[side].first.local_shape()[0];
      const int leading = facts[kept.everyone().rank()].sides[side].leading;
      if (leading >= rows) continue;
      throw InputError(fmt::format("matrix {}: LLD is {}, but the process has {} rows",
                                   side == 0 ? 'A' : 'B', leading, rows));
    }
    locate_request(ends[0].first, ends[1].first,
                   {.source_offsets = ends[0].second,
                    .target_offsets = ends[1].second,
                    .extents = {facts[0].size[0], facts[0].size[1]},
                    .method = Method::direct},
                   bytes, bytes, request);
  });
  // A plan that may be used once must be quick to make, and need no intermediate tiles.
  const auto direct = [](const Problem& problem, const std::vector<Rule>&) {
    return direct_plan(problem);
  };
  return std::make_unique<Engine>(ends[0].first.grid, std::move(request), bytes, bytes, Tuning{},
                                  direct, kept.engines().pools());
}

struct Arguments {
  const int *m, *n;
  const void* a;
  const int *ia, *ja, *desca;
  void* b;
  const int *ib, *jb, *descb, *context;
};

void copy_matrix(const Arguments& given, int element_size) {
  if (given.m == nullptr || given.n == nullptr || given.context == nullptr)
    throw InputError("M, N or the context is NULL");
  // As in ScaLAPACK, nothing else is looked at then.
  if (*given.m == 0 || *given.n == 0) return;
  require_running_mpi();
  const std::array<int, 9> whole_context{0, *given.context};
  if (!Sighting(whole_context.data(), nullptr, nullptr).is_inside())
    throw InputError("this process is not in the context");
  int system_handle = 0;
  Cblacs_get(*given.context, kGridCommunicator, &system_handle);
  Kept& kept = Kept::on(Cblacs2sys_handle(system_handle));
  const Communicator& all = kept.everyone();

  const RankFacts mine{
      element_size,
      {*given.m, *given.n},
      {Sighting(given.desca, given.ia, given.ja), Sighting(given.descb, given.ib, given.jb)}};
  std::vector<RankFacts> facts(all.size());
  check_mpi(
      MPI_Allgather(&mine, sizeof mine, MPI_BYTE, facts.data(), sizeof mine, MPI_BYTE, all.get()),
      "MPI_Allgather");
  // All ranks have had the same keys, so they all find an engine or none does.
  static_assert(std::has_unique_object_representations_v<RankFacts>);
  std::string key(reinterpret_cast<const char*>(facts.data()), facts.size() * sizeof mine);
  const RecentEngines::Entry* known = kept.engines().find(key);
  Engine& engine = known != nullptr ? *known->engine
                                    : kept.engines().keep(std::move(key), engine_for(kept, facts));
  engine.run({{given.a, {1, mine.sides[0].leading}}, {given.b, {1, mine.sides[1].leading}}});
}

}  // namespace
}  // namespace redist::detail

// NOLINTBEGIN(bugprone-macro-parentheses)
#define REDIST_GEMR2D(name, Type, size)                                                            \
  int name(const int* m, const int* n, const Type* a, const int* ia, const int* ja,                \
           const int* desca, Type* b, const int* ib, const int* jb, const int* descb,              \
           const int* context) {                                                                   \
    using namespace redist::detail;                                                                \
    return status_of([&] {                                                                         \
      copy_matrix({m, n, a, ia, ja, desca, b, ib, jb, descb, context}, size);                      \
    });                                                                                            \
  }                                                                                                \
  extern "C" void name##_(const int* m, const int* n, const Type* a, const int* ia, const int* ja, \
                          const int* desca, Type* b, const int* ib, const int* jb,                 \
                          const int* descb, const int* context) {                                  \
    if (name(m, n, a, ia, ja, desca, b, ib, jb, descb, context) != REDIST_SUCCESS) {               \
      (void)std::fprintf(stderr, #name ": error: %s\n", redist_last_error());                      \
    }                                                                                              \
  }
// NOLINTEND(bugprone-macro-parentheses)

REDIST_GEMR2D(redist_psgemr2d, float, 4)
REDIST_GEMR2D(redist_pdgemr2d, double, 8)
REDIST_GEMR2D(redist_pcgemr2d, void, 8)
REDIST_GEMR2D(redist_pzgemr2d, void, 16)
REDIST_GEMR2D(redist_pigemr2d, int, 4)
