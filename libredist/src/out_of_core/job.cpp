#include "out_of_core/job.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "out_of_core/run.hpp"
#include "plan/report.hpp"

namespace redist::detail {
namespace {

/// For a run out of core that has no limit. More gains little, and the page cache needs the rest.
constexpr Index kUsualOutOfCoreBytes = Index{1} << 30;

double bytes_a_rank(const FileContraction& contraction, int ranks) {
  double bytes = 0;
  for (const NpyHeader& tensor : contraction.tensors)
    bytes += Storage().bytes(static_cast<double>(volume(tensor.shape)), tensor.dtype.element());
  return bytes / ranks;
}

/// Large tensors that leave room for only tiny blocks are done sooner out of core.
bool is_cramped(const Compiled& compiled) {
  const auto has_blocks = [](const CompiledStep& step) {
    for (int index = 0; index < count_of(step.indices); ++index) {
      if (step.blocks(index) > 1) return true;
    }
    return false;
  };
  return compiled.given_bytes >= Index{1} << 20 &&
         compiled.peak_bytes() - compiled.given_bytes < Index{256} << 10 &&
         std::any_of(compiled.steps.begin(), compiled.steps.end(), has_blocks);
}

/// Packed tensors are contracted only in core.
InCorePlan plan_packed(FileRequest request, const FileContraction& contraction, int ranks,
                       const Nodes& nodes, Index room) {
  if (request.files.method != OutOfCore::automatic)
    throw InputError(
        "symmetric tensors are not contracted out of core\nLeave out the method, or the brackets.");
  try {
    InCorePlan plan = plan_in_core(request, contraction, ranks, nodes);
    if (plan.compiled.peak_bytes() <= room) return plan;
    request.options.memory_limit = room;
    return plan_in_core(request, contraction, ranks, nodes);
  } catch (const MemoryShortage& shortage) {
    throw InputError(
        fmt::format("{}\nSymmetric tensors are not contracted out of core. Give more "
                    "memory or more ranks, or leave out the brackets.",
                    shortage.what()));
  }
}

/// Out of core they do no harm, but the same command would fail where the files fit.
void warn_of_distributions(const FileRequest& request, const FileContraction& contraction,
                           int ranks) {
  if (request.distributions.empty() || !request.warn) return;
  try {
    in_core_statements(request, contraction, ranks, {});
  } catch (const InputError& error) {
    request.warn(
        fmt::format("--distribution is not used out of core, and is not valid: {}", error.what()));
  }
}

/// All that the reading of sparse files depends on.
std::string formats_of(const FileRequest& request) {
  if (!request.has_sparse_files()) return "all .npy";
  std::string text = fmt::format("method {}, limit {}:", static_cast<int>(request.files.method),
                                 request.options.memory_limit.value_or(0));
  std::vector<std::string> paths = request.inputs;
  paths.push_back(request.output.value_or(""));
  for (const std::string& path : paths)
    text +=
        sparse_format_of(path) ? " " + std::filesystem::path(path).filename().string() : " .npy";
  return text;
}

}  // namespace

FilePlan plan_files(const FileRequest& request, int ranks, const Nodes& nodes,
                    std::optional<Index> available, const SparseOperands& sparse) {
  const Options& options = request.options;
  check_prices(options);
  if (request.mesh) ranks = request.mesh->processes();
  const Nodes cut_nodes = nodes.cut(ranks, options.ranks_per_node);
  if (request.has_sparse_files())
    return plan_sparse(request, sparse.empty() ? read_sparse_operands(request) : sparse, ranks,
                       cut_nodes);
  const FileContraction contraction(request);
  const Index room = options.memory_limit.value_or(available.value_or(kUnbounded));
  if (contraction.is_packed()) return plan_packed(request, contraction, ranks, cut_nodes, room);

  const bool asks_for_core =
      options.variant != Variant::automatic || !request.distributions.empty();
  Index least_in_core = kUnbounded;
  if (request.files.method == OutOfCore::automatic && !contraction.is_opaque() &&
      bytes_a_rank(contraction, ranks) <=
          static_cast<double>(std::max(room, kLeastOutOfCoreBytes))) {
    try {
      InCorePlan plan = plan_in_core(request, contraction, ranks, cut_nodes);
      if (plan.compiled.peak_bytes() <= room && (asks_for_core || !is_cramped(plan.compiled)))
        return plan;
    } catch (const MemoryShortage& shortage) {
      least_in_core = shortage.least;
    }
  }
  const Index limit = options.memory_limit.value_or(std::min(room / 2, kUsualOutOfCoreBytes));
  try {
    OutOfCorePlan plan =
        plan_out_of_core(contraction.lowered({.mesh = {}, .options = options}), contraction.tensors,
                         ranks, cut_nodes, limit, request.files.method);
    if (asks_for_core) plan.note = "a variant and distributions apply only in core";
    warn_of_distributions(request, contraction, ranks);
    return plan;
  } catch (const MemoryShortage& shortage) {
    throw MemoryShortage(std::min(shortage.least, least_in_core), limit);
  }
}

std::string describe(const FilePlan& plan) {
  return std::visit([](const auto& chosen) { return describe(chosen); }, plan);
}

FileRun run_files(const FileRequest& request, MPI_Comm communicator,
                  const std::function<void(const std::string&)>& announce) {
  const Communicator everyone = Communicator::duplicate(communicator);
  GridState grid(everyone.get(), {everyone.size()});
  const bool fits_job = !request.mesh || request.mesh->processes() == everyone.size();
  const std::optional<Index> available = grid.memory_for_each();
  std::unique_ptr<FilePlan> plan;
  everyone.fail_together([&] {
    if (!fits_job && request.output) {
      throw InputError(fmt::format(
          "mesh {0} has {1} processes, but the job has {2}\nStart it with mpirun -n {1}.",
          to_string(*request.mesh), request.mesh->processes(), counted(everyone.size(), "rank")));
    }
  });
  everyone.require_agreement("the files' formats", formats_of(request));
  SparseOperands sparse =
      request.has_sparse_files() ? read_sparse_operands(request, &grid) : SparseOperands{};
  everyone.fail_together([&] {
    plan = std::make_unique<FilePlan>(
        fits_job ? plan_files(request, everyone.size(), grid.nodes(), available, sparse)
                 : plan_files(request, 1, {}, {}, sparse));
  });
  const auto* out_of_core = std::get_if<OutOfCorePlan>(plan.get());
  FileRun run{{describe(*plan), out_of_core != nullptr}};
  everyone.require_agreement("the operands", run.report.description);
  everyone.require_agreement("the options", fmt::format("transport {}, {} ranks a node",
                                                        static_cast<int>(request.options.transport),
                                                        request.options.ranks_per_node));
  const auto output =
      request.output ? std::make_unique<Draft>(everyone, *request.output, request.drafts) : nullptr;
  if (announce) everyone.fail_together([&] { announce(run.report.description); });
  if (!output) return run;

  if (out_of_core != nullptr) {
    const double start = MPI_Wtime();
    run.report.predicted = out_of_core->traffic();
    run.report.counted = run_out_of_core(*out_of_core, request, grid, *output);
    run.seconds = MPI_Wtime() - start;
    run.flops = out_of_core->flops;
  } else if (const auto* with_sparse = std::get_if<SparsePlan>(plan.get())) {
    run.seconds = run_sparse(*with_sparse, request, std::move(sparse), everyone, *output);
  } else {
    run.seconds = run_in_core(std::get<InCorePlan>(*plan), request, everyone, *output);
    run.flops = std::get<InCorePlan>(*plan).compiled.flops();
  }
  output->commit();
  return run;
}

}  // namespace redist::detail

redist::FileReport redist::contract_files(MPI_Comm communicator, std::string_view subscripts,
                                          const std::vector<std::string>& inputs,
                                          const std::string& output, const Options& options,
                                          const FileOptions& files) {
  detail::FileRequest request;
  request.subscripts = subscripts;
  request.inputs = inputs;
  request.output = output;
  request.options = options;
  request.files = files;
  return detail::run_files(request, communicator).report;
}
