#include "job_files.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/shard_folder.hpp"
#include "plan/report.hpp"
#include "redist/error.hpp"

namespace redist::cli {

using detail::printable;

namespace {

/// No file of the job may take the place of a shard, or of a folder of them.
void check_clash(const std::optional<std::string>& file, std::string_view option,
                 const std::optional<std::string>& shards, std::string_view shards_option) {
  if (!file || !shards) return;
  const auto resolved = [](const std::string& path) {
    std::error_code ignored;
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
  };
  const std::filesystem::path path = resolved(*file);
  const std::string folder = resolved(*shards) / "";
  if (folder.starts_with((path / "").string()) ||
      (path.parent_path() / "" == folder && detail::is_shard_name(path.filename()))) {
    throw InputError(fmt::format("{} {} is in the way of {} {}", option, printable(*file),
                                 shards_option, printable(*shards)));
  }
}

}  // namespace

JobFiles::JobFiles(const RunRequest& request, const detail::Communicator& world)
    : request_(request), world_(world) {
  world.fail_together([&] {
    if (world.rank() != 0) return;
    if (request.reads_folder) check_clash(request.output, "--output", request.input, "--input");
    if (!request.reads_folder) check_clash(request.input, "--input", request.shards, "--shards");
    check_clash(request.output, "--output", request.shards, "--shards");
    if (!request.shards) return;
    shards_draft_ =
        shards_.emplace(*request.shards, detail::PendingOutput::Kind::directory).draft();
  });
  world.broadcast(shards_draft_, 0);
  if (request.output) output_.emplace(world, *request.output);
}

std::pair<std::string, std::string> JobFiles::shard_paths(int rank) const {
  const std::string name = "/" + detail::shard_name(rank);
  return {shards_draft_ + name, request_.shards.value() + name};
}

void JobFiles::report(const std::string& text) const {
  world_.fail_together([&] {
    if (world_.rank() == 0) print(text);
  });
}

void JobFiles::check(const std::function<CheckResult()>& compare) const {
  if (!request_.check) return;
  CheckResult result;
  world_.fail_together([&] {
    result = compare();
    if (result.wrong == 0) return;
    throw Error(fmt::format("check failed: {} of {} elements are wrong, the first at ({})",
                            result.wrong, result.compared, fmt::join(result.first_wrong, ",")));
  });
  report(fmt::format("check        passed: {} on {} match the definition\n",
                     detail::counted(world_.sum(result.compared), "element"),
                     detail::counted(world_.size(), "rank")));
}

void JobFiles::commit() {
  world_.fail_together([&] {
    if (shards_) shards_->commit_at_once(detail::is_shard_name);
  });
  if (output_) output_->commit();
  if (request_.output) report(fmt::format("output       {}\n", *request_.output));
  if (request_.shards) report(fmt::format("shards       {}\n", *request_.shards));
}

}  // namespace redist::cli
