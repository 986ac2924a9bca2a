#include "io/pending_output.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <fstream>
#include <set>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(std::errc cause) {
  throw fs::filesystem_error("", std::make_error_code(cause));
}

}  // namespace

fs::path destination_of(const fs::path& path) {
  fs::path place = fs::weakly_canonical(fs::absolute(path));
  for (int links = 0; fs::is_symlink(place); ++links) {
    if (links == 40) fail(std::errc::too_many_symbolic_link_levels);
    place = fs::weakly_canonical(place.parent_path() / fs::read_symlink(place));
  }
  return place;
}

PendingOutput::PendingOutput(const std::string& path, Kind kind)
    : name_(printable(path, 4096)), kind_(kind), path_(path) {
  try {
    prepare();
  } catch (const fs::filesystem_error& error) {
    throw InputError(fmt::format("cannot write {}: {}", name_, error.code().message()));
  }
}

void PendingOutput::prepare() {
  if (path_.empty()) throw InputError("the output's name is empty");
  path_ = destination_of(path_);
  if (kind_ == Kind::directory && !path_.has_filename()) path_ = path_.parent_path();
  const fs::file_status status = fs::status(path_);
  if (kind_ == Kind::file && (fs::is_directory(status) || !path_.has_filename()))
    fail(std::errc::is_a_directory);
  if (fs::exists(status)) {
    if (kind_ == Kind::directory && !fs::is_directory(status)) fail(std::errc::not_a_directory);
    if (kind_ == Kind::file && !fs::is_regular_file(status)) {
      throw InputError(fmt::format("cannot write {}: it is not a regular file", name_));
    }
    if (access(path_.c_str(), W_OK) != 0) fail(static_cast<std::errc>(errno));
  }
  merges_ = fs::is_directory(status);
  fs::path folder = merges_ ? path_ : path_.parent_path();
  // Like mkdir -p, but missing parents too appear only on commit.
  while (kind_ == Kind::directory && !fs::exists(folder)) folder = folder.parent_path();
  const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
  const fs::path draft = folder / fmt::format(".redist-{}-{:x}.part", getpid(), now);
  if (kind_ == Kind::directory) {
    fs::create_directory(draft);
  } else if (!std::ofstream(draft)) {
    fail(static_cast<std::errc>(errno));
  }
  draft_ = draft;
}

PendingOutput::~PendingOutput() {
  std::error_code ignored;
  fs::remove_all(draft_, ignored);
}

void PendingOutput::commit(const std::function<bool(const std::string&)>& outdated) {
  try {
    if (merges_) return merge(outdated);
    if (fs::is_regular_file(path_)) fs::permissions(draft_, fs::status(path_).permissions());
    fs::create_directories(path_.parent_path());
    fs::rename(draft_, path_);
  } catch (const fs::filesystem_error& error) {
    throw Error(fmt::format("cannot write {}: {}", name_, error.code().message()));
  }
}

void PendingOutput::merge(const std::function<bool(const std::string&)>& outdated) {
  std::set<fs::path> fresh;
  for (const fs::directory_entry& entry : fs::directory_iterator(draft_)) {
    fresh.insert(entry.path().filename());
    if (fs::is_directory(path_ / entry.path().filename())) fail(std::errc::is_a_directory);
  }
  std::set<fs::path> stale;
  for (const fs::directory_entry& entry : fs::directory_iterator(path_)) {
    const fs::path name = entry.path().filename();
    if (outdated && outdated(name) && !fresh.contains(name) && !entry.is_directory())
      stale.insert(name);
  }
  for (const fs::path& name : fresh) fs::rename(draft_ / name, path_ / name);
  for (const fs::path& name : stale) fs::remove(path_ / name);
}

}  // namespace redist::detail
