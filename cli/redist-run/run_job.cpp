#include "run_job.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <numeric>

#include "definition.hpp"
#include "exec/access.hpp"
#include "file_elements.hpp"
#include "io/npy_tensor.hpp"
#include "io/sparse_tensor_file.hpp"
#include "job_files.hpp"
#include "plan/report.hpp"
#include "redist/error.hpp"
#include "redist/sparse.hpp"
#include "sparse_definition.hpp"
#include "support/scanner.hpp"

namespace redist::cli {
namespace {

using namespace detail;  // NOLINT(google-build-using-namespace): this file only wires those parts
                         // up.

std::shared_ptr<GridState> make_grid(const Communicator& world, const Mesh& mesh, RankOrder order) {
  if (mesh.processes() != world.size()) order = {.listed = ranks_of(mesh, order)};
  return std::make_shared<GridState>(world.get(), mesh.sizes(), order);
}

/// One end of the job on this rank, contiguous in the input's order.
struct Tile {
  LayoutState layout;
  /// Describes the tile as an array of its own.
  NpyHeader array;
  bool exists;
  Buffer memory;
  Shape strides;

  Tile(const LayoutState& state, NpyHeader format) : layout(state), array(std::move(format)) {
    exists = layout.holder().has_value();
    array.shape = layout.local_shape();
    memory = layout.grid->allocate(exists ? volume(array.shape) * array.dtype.element().size : 0);
    const PerMode<Index> contiguous = contiguous_strides(array.shape, array.memory_order(), 1);
    strides.assign(contiguous.begin(), contiguous.begin() + layout.partition.order());
  }
};

HeldIndices held_in(const LayoutState& layout, NpyHeader format) {
  format.shape = layout.partition.shape();
  const std::vector<int>& seats = layout.grid->seats();
  const int rank = layout.grid->communicator().rank();
  return {layout.partition.mesh(), seats.empty() ? rank : seats[rank],
          layout.partition.distribution(), format};
}

class Job {
 public:
  Job(const RunRequest& request, const Communicator& world)
      : request_(request), planning_(request.planning), world_(world) {}

  void run() {
    std::optional<Partition> from;
    std::optional<Partition> to;
    std::optional<Relabelling> relabelling;
    planning_.nodes = find_nodes(world_, world_.split_by_node());
    world_.fail_together([&] { check_ranks(); });
    if (sparse_format_of(request_.input.value_or("")))
      sparse_input_ = read_sparse_file(world_, request_.input.value(), planning_.shape);
    world_.fail_together([&] {
      describe_source();
      const Element element = header_.dtype.element();
      algebra_ = algebra_for(request_, planning_, header_.dtype);
      sparse_input_ ? check_extents(header_.shape) : check_shape(header_.shape, element.size);
      relabelling = planning_.settle_ranks();
      from = sparse_input_ ? Partition(planning_.mesh, planning_.endpoints.source, header_.shape)
                           : planning_.problem(element.size).source();
      to.emplace(planning_.target_mesh, planning_.endpoints.target,
                 result_shape(header_.shape, planning_.options));
      if (const auto format = sparse_format_of(request_.output.value_or("")))
        check_fit(*format, to->order(), element);
      if (needs_dense_target()) check_shape(to->shape(), element.size);
      if (world_.rank() == 0) std::ranges::for_each(planning_.warnings, print_warning);
    });
    files_.emplace(request_, world_);
    const LayoutState source_layout{make_grid(world_, planning_.mesh, planning_.rank_order),
                                    from.value()};
    const LayoutState target_layout{
        planning_.target_mesh == planning_.mesh &&
                planning_.target_rank_order == planning_.rank_order
            ? source_layout.grid
            : make_grid(world_, planning_.target_mesh, planning_.target_rank_order),
        to.value()};
    sparse_input_ ? move_sparse(source_layout, target_layout)
                  : move_dense(source_layout, target_layout, relabelling);
    files_->commit();
  }

 private:
  bool has_sparse_output() const {
    return sparse_format_of(request_.output.value_or("")).has_value();
  }
  bool needs_dense_target() const {
    return request_.shards || (request_.output && !has_sparse_output());
  }

  void move_dense(const LayoutState& from, const LayoutState& to,
                  const std::optional<Relabelling>& relabelling) {
    Engine engine(from, to, planning_.options, algebra_);
    Problem spelled = engine.problem();
    spelled.spell_as(planning_.spelled);
    report(describe(engine.plan(), spelled));
    if (relabelling) report(describe(*relabelling, engine.problem()));

    const Tile source(from, header_);
    const Tile target(to, header_);
    const auto swap_if = [&](bool is_needed, const Tile& tile) {
      if (is_needed && header_.dtype.swapped)
        header_.dtype.swap_bytes(tile.memory.data(), tile.memory.size());
    };
    fill(source);
    swap_if(!planning_.options.sum.empty(), source);
    time_engine(engine, source, target);
    files_->check([&] { return check_dense(target); });
    swap_if(!planning_.options.sum.empty(), target);
    write_dense(target);
    if (!has_sparse_output()) return;
    swap_if(true, target);
    SparseTile nonzeros(to, algebra_);
    nonzeros.read_dense(target.memory.data(), target.strides);
    write_sparse_file(*files_->output(), request_.output.value(), nonzeros);
  }

  void move_sparse(const LayoutState& from, const LayoutState& to) {
    SparseTile source(from, algebra_);
    SparseTile target(to, algebra_);
    fill_tile(std::move(sparse_input_.value()), source);
    const auto any = [&](SparseTile& tile) {
      return AnyTensor{Access::layout(tile.layout), algebra_, nullptr, &tile};
    };
    const std::string time =
        timed([&] { move_nonzeros(any(source), any(target), planning_.options); }).second;
    report(fmt::format(
        "{} -> {} in one exchange of nonzeros\nshape        {}\nnonzeros     {} in the source, {} "
        "in the target\n{}",
        to_string(from.partition.distribution()), to_string(to.partition.distribution()),
        to_string(header_.shape), source.total, target.total, time));
    files_->check([&] {
      return check_nonzeros(request_.input.value(), header_, planning_.options,
                            held_in(to, header_), *target.nonzeros, algebra_->zero.data(),
                            request_.monoid);
    });
    if (has_sparse_output()) write_sparse_file(*files_->output(), request_.output.value(), target);
    if (!needs_dense_target()) return;
    const Tile dense(to, header_);
    target.write_dense(dense.memory.data(), dense.strides);
    write_dense(dense);
  }

  void report(const std::string& text) const { files_->report(text); }

  void check_ranks() const {
    const Mesh& mesh = planning_.target_mesh.processes() > planning_.mesh.processes()
                           ? planning_.target_mesh
                           : planning_.mesh;
    if (planning_.ranks() == world_.size()) return;
    if (planning_.ranks() > mesh.processes()) {
      throw InputError(fmt::format(
          "the listed ranks need a job of {0} ranks, but it has {1}\nStart it with mpirun -n {0}.",
          planning_.ranks(), world_.size()));
    }
    throw InputError(
        fmt::format("mesh {0} has {1} processes, but the job has {2}\nStart it with mpirun -n {1}.",
                    to_string(mesh), mesh.processes(), counted(world_.size(), "rank")));
  }

  /// A file of a partial tensor has its term modes.
  void describe_source() {
    const SpelledEnds& spelled = planning_.spelled;
    if (sparse_input_) {
      if (!spelled.source.partial.empty()) throw InputError("a sparse tensor cannot be partial");
      header_.dtype = {sparse_input_->type.kind, sparse_input_->type.size};
      header_.shape = sparse_input_->shape;
    } else if (request_.input) {
      header_ = read_npy_header(input_.emplace(*request_.input, File::Mode::read));
    } else {
      header_.shape = planning_.shape.value();
      add_term_modes(header_.shape, planning_.mesh, spelled.source.partial);
    }
    Shape shape = header_.shape;
    shape.resize(shape.size() - std::min(shape.size(), spelled.source.partial.size()));
    Shape terms;
    add_term_modes(terms, planning_.mesh, spelled.source.partial);
    if (terms != Shape(header_.shape.begin() + count_of(shape), header_.shape.end())) {
      throw InputError(
          fmt::format("the source is partial, so the input must end in modes of {} for its terms, "
                      "but has shape "
                      "{}\nOr give a folder with the term of each rank.",
                      to_string(terms), to_string(header_.shape)));
    }
    if (input_ && planning_.shape && *planning_.shape != shape) {
      throw InputError(fmt::format("--shape is {}, but the input has shape {}",
                                   to_string(*planning_.shape), to_string(shape)));
    }
    planning_.settle_shape(shape);
  }

  /// Without an input, each element is its own number in C order.
  void fill(const Tile& source) const {
    if (input_) return read_npy_tile(*input_, header_, source.layout, source.memory.data());
    const PerMode<Index> strides = contiguous_strides(header_.shape, header_.memory_order(), 1);
    std::byte* next = source.memory.data();
    for (HeldIndices held = held_in(source.layout, header_); !held.done(); held.advance()) {
      const auto value = static_cast<double>(
          std::inner_product(held.index().begin(), held.index().end(), strides.begin(), Index{0}));
      std::memcpy(next, &value, sizeof value);
      next += sizeof value;
    }
  }

  /// The best seconds, and a line about them.
  std::pair<double, std::string> timed(const std::function<void()>& move) const {
    std::vector<Index> nanoseconds;
    for (int run = 0; run < request_.repeat; ++run) {
      world_.barrier();
      const auto start = std::chrono::steady_clock::now();
      move();
      nanoseconds.push_back(
          std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count());
    }
    world_.maximise(nanoseconds);
    std::sort(nanoseconds.begin(), nanoseconds.end());
    const double best = 1e-9 * static_cast<double>(std::max<Index>(nanoseconds.front(), 1));
    const std::string runs =
        request_.repeat == 1
            ? ""
            : fmt::format(
                  " (best of {}; median {})", request_.repeat,
                  format_seconds(1e-9 * static_cast<double>(nanoseconds[nanoseconds.size() / 2])));
    return {best, fmt::format("time         {}{}\n", format_seconds(best), runs)};
  }

  void time_engine(Engine& engine, const Tile& source, const Tile& target) const {
    const Scalar factor = mean_factor(planning_.spelled, planning_.mesh, algebra_);
    const auto [best, time] = timed([&] {
      engine.run({{source.memory.data(), source.strides},
                  {target.memory.data(), target.strides},
                  factor.data()});
    });
    const auto tile = static_cast<double>(
        std::max(source.layout.partition.largest_tile(), target.layout.partition.largest_tile()) *
        header_.dtype.size);
    const bool shared = !world_.all(!engine.uses_shared_memory());
    const bool over_mpi = !world_.all(!engine.uses_mpi());
    const std::string transport = shared ? (over_mpi ? "shared memory and MPI" : "shared memory")
                                         : (over_mpi ? "MPI" : "none needed");
    report(
        fmt::format("transport    {}\n{}bandwidth    {}/s of tensor, {}/s of tile on each "
                    "rank\n",
                    transport, time, format_bytes(static_cast<double>(header_.data_bytes()) / best),
                    format_bytes(tile / best)));
  }

  CheckResult check_dense(const Tile& target) const {
    double generated = 0;
    SourceElements elements = [&](Index number) {
      generated = static_cast<double>(number);
      return reinterpret_cast<const std::byte*>(&generated);
    };
    if (input_) elements = FileElements({{request_.input.value(), {}, header_}});
    const Index size = header_.dtype.element().size;
    return check_tile(
        header_, elements, planning_.options, held_in(target.layout, header_),
        [&](Index position) { return target.memory.data() + position * size; },
        target.memory.size() / size, reduction_of(request_));
  }

  void write_dense(const Tile& target) {
    if (files_->output() != nullptr && !has_sparse_output())
      write_npy_tensor(*files_->output(), header_, target.layout, target.memory.data());
    if (!request_.shards) return;
    world_.fail_together([&] {
      if (!target.exists) return;
      const auto [path, name] = files_->shard_paths(world_.rank());
      File file(path, File::Mode::create, name);
      write_npy_array(file, without_term_modes(target.array, planning_), target.memory.data());
    });
  }

  const RunRequest& request_;
  PlanningRequest planning_;
  const Communicator& world_;
  std::optional<File> input_;
  std::optional<SparseFile> sparse_input_;
  NpyHeader header_;
  Algebra algebra_;
  std::optional<JobFiles> files_;
};

}  // namespace

std::string reduction_of(const RunRequest& request) {
  const Spelling& source = request.planning.spelled.source;
  return source.partial.empty() ? request.monoid : source.reduction;
}

Algebra algebra_for(const RunRequest& request, const PlanningRequest& planning,
                    const Dtype& dtype) {
  if (planning.options.sum.empty()) return dtype.element();
  if (!dtype.element().is_number()) {
    throw InputError(
        fmt::format("cannot sum dtype {}\nConvert the array to booleans, integers, or real or "
                    "complex numbers of up to double precision.",
                    printable(dtype.descr())));
  }
  return reducing_algebra(planning.spelled.source, named_monoid(request.monoid, dtype.element()));
}

NpyHeader without_term_modes(NpyHeader tile, const PlanningRequest& planning) {
  tile.shape.resize(tile.shape.size() - planning.spelled.target.partial.size());
  return tile;
}

void run_job(const RunRequest& request, const Communicator& world) { Job(request, world).run(); }

}  // namespace redist::cli
