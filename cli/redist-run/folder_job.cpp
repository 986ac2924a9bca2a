// redist-run --input DIR
#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "exec/request.hpp"
#include "file_elements.hpp"
#include "io/sparse_header.hpp"
#include "job_files.hpp"
#include "plan/report.hpp"
#include "plan/speller.hpp"
#include "redist/error.hpp"
#include "resharding.hpp"

namespace redist::cli {
namespace {

using namespace detail;  // NOLINT(google-build-using-namespace): this file only wires those parts.

class FolderJob {
 public:
  FolderJob(const RunRequest& request, const Communicator& world)
      : request_(request), planning_(request.planning), world_(world) {}

  void run() {
    std::string description;
    world_.fail_together([&] { description = survey(); });
    world_.require_agreement("the shards", format_npy_header(tensor_));
    JobFiles files(request_, world_);
    files.report(description);
    const auto start = std::chrono::steady_clock::now();
    if (request_.shards) create_shards(files);
    if (const Draft* output = files.output()) create_output(*output);
    world_.fail_together([&] { resharding_->run(world_.rank(), world_.size(), targets_); });
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    files.report(
        fmt::format("time         {}, with reading and writing\n", format_seconds(time.count())));
    if (!targets_.empty()) {
      files.check([&] { return check_targets(); });
    } else if (request_.check) {
      files.report("check        passed: the shards are whole, and replicas are equal\n");
    }
    files.commit();
  }

 private:
  std::string survey() {
    if (sparse_format_of(request_.output.value_or("")))
      throw InputError(
          "a folder of shards cannot be written as a sparse file\nWrite an .npy file first.");
    if (request_.repeat > 1)
      throw InputError("--repeat times a move in memory, which a folder does not have");
    const Nodes nodes = Nodes().cut(planning_.ranks(), planning_.options.ranks_per_node);
    ShardFolder folder = survey_shards(request_.input.value(), planning_.mesh,
                                       ranks_of(planning_.mesh, planning_.rank_order, nodes),
                                       planning_.spelled.source, planning_.shape);
    planning_.settle_shape(folder.tensor.shape);
    tensor_ = folder.tensor;
    tensor_.shape = planning_.shape.value();
    for (ShardFile& shard : folder.shards) shard.header.shape.resize(tensor_.shape.size(), 1);
    const Algebra algebra = algebra_for(request_, planning_, tensor_.dtype);
    const std::optional<Relabelling> relabelling = planning_.settle_ranks();
    const Problem problem = planning_.problem(algebra.size);
    if (world_.rank() == 0) std::ranges::for_each(planning_.warnings, print_warning);
    source_ = {problem.source(), std::move(folder.shards)};
    resharding_.emplace(
        *source_, tensor_, problem.origins(),
        ReshardingRules{algebra, mean_factor(planning_.spelled, planning_.mesh, algebra),
                        request_.check, memory_limit()});
    return fmt::format("{}\nfrom {} of {}, in {} on {}\npeak memory  {} a rank\n{}",
                       Speller({}, problem).request(), counted(count_of(source_->files), "shard"),
                       format_bytes(static_cast<double>(tensor_.data_bytes())),
                       counted(resharding_->blocks(), "block"), counted(world_.size(), "rank"),
                       format_bytes(static_cast<double>(resharding_->bytes_needed())),
                       relabelling ? describe(*relabelling, problem) : "");
  }

  Index memory_limit() const { return planning_.options.memory_limit.value_or(kUnbounded); }

  NpyHeader result() const {
    return {tensor_.dtype, tensor_.fortran_order, result_shape(tensor_.shape, planning_.options)};
  }

  void create_shards(const JobFiles& files) {
    const Mesh& mesh = planning_.target_mesh;
    TileFiles& target =
        targets_.emplace_back(TileFiles{{mesh, planning_.endpoints.target, result().shape}, {}});
    world_.fail_together([&] {
      const std::vector<int> ranks = ranks_of(mesh, planning_.target_rank_order);
      for (int place = 0; place < mesh.processes(); ++place) {
        const auto [path, name] = files.shard_paths(ranks[place]);
        ShardFile shard{path, mesh.coordinates(place), result()};
        if (!target.partition.holds_tile(shard.process)) continue;
        shard.header.shape = target.partition.local_shape(shard.process);
        const std::string text = format_npy_header(without_term_modes(shard.header, planning_));
        shard.header.data_offset = count_of(text);
        if (count_of(target.files) % world_.size() == world_.rank()) {
          File file(path, File::Mode::create, name);
          file.resize(shard.header.data_offset + shard.header.data_bytes());
          file.write(0, text.data(), count_of(text));
          file.close();
        }
        target.files.push_back(std::move(shard));
      }
    });
  }

  void create_output(const Draft& output) {
    NpyHeader header = result();
    output.close(*output.open_to_write(header));
    const Distribution whole{std::vector<ModeDistribution>(header.shape.size())};
    targets_.push_back({{Mesh(), whole, header.shape}, {{output.path(), {}, header}}});
  }

  /// Reads back what was written. Each process takes some of the files.
  CheckResult check_targets() const {
    const Index cache_bytes = std::min(FileElements::kUsualBytes, memory_limit() / 2);
    FileElements shards(source_->files, cache_bytes);
    const ShardPlaces places(planning_.mesh, planning_.endpoints.source, tensor_, source_->files);
    const SourceElements elements = [&](Index number) {
      const auto [file, position] = places.of(number);
      return shards(position, file);
    };
    CheckResult total;
    int turn = 0;
    for (const auto& [partition, files] : targets_) {
      for (const ShardFile& file : files) {
        if (turn++ % world_.size() != world_.rank() || total.wrong > 0) continue;
        FileElements written({file}, std::min<Index>(cache_bytes, 1 << 16));
        std::array<std::byte, 16> native{};
        const SourceElements tile = [&](Index position) {
          if (planning_.options.sum.empty() || !tensor_.dtype.swapped) return written(position);
          std::copy_n(written(position), tensor_.dtype.size, native.begin());
          tensor_.dtype.swap_bytes(native.data(), tensor_.dtype.size);
          return static_cast<const std::byte*>(native.data());
        };
        const HeldIndices held(partition.mesh(), partition.mesh().rank_of(file.process),
                               partition.distribution(), result());
        const Index before = total.compared;
        total = check_tile(tensor_, elements, planning_.options, held, tile,
                           volume(file.header.shape), reduction_of(request_));
        total.compared += before;
      }
    }
    return total;
  }

  const RunRequest& request_;
  PlanningRequest planning_;
  const Communicator& world_;
  /// With any term modes.
  NpyHeader tensor_;
  std::optional<TileFiles> source_;
  std::optional<Resharding> resharding_;
  std::vector<TileFiles> targets_;
};

}  // namespace

void run_folder_job(const RunRequest& request, const Communicator& world) {
  FolderJob(request, world).run();
}

}  // namespace redist::cli
