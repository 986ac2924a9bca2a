#include "io/pending_output.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <fstream>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(std::errc cause) {
  throw fs::filesystem_error("", std::make_error_code(cause));
}

/// While it lives, signals that can wait do so, on this thread.
class Uninterrupted {
 public:
  Uninterrupted() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before_);
  }
  Uninterrupted(const Uninterrupted&) = delete;
  Uninterrupted& operator=(const Uninterrupted&) = delete;
  ~Uninterrupted() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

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
    if (merges_) return merge(names(outdated));
    if (fs::is_regular_file(path_)) fs::permissions(draft_, fs::status(path_).permissions());
    fs::create_directories(path_.parent_path());
    fs::rename(draft_, path_);
  } catch (const fs::filesystem_error& error) {
    throw Error(fmt::format("cannot write {}: {}", name_, error.code().message()));
  }
}

void PendingOutput::commit_at_once(const std::function<bool(const std::string&)>& outdated) {
  if (!merges_) return commit();
  try {
    const Names all = names(outdated);
    const Uninterrupted uninterrupted;
    if (!exchange(all)) take_turns(all);
  } catch (const fs::filesystem_error& error) {
    throw Error(fmt::format("cannot write {}: {}", name_, error.code().message()));
  }
}

PendingOutput::Names PendingOutput::names(
    const std::function<bool(const std::string&)>& outdated) const {
  Names all;
  for (const fs::directory_entry& entry : fs::directory_iterator(draft_)) {
    all.fresh.insert(entry.path().filename());
    if (fs::is_directory(path_ / entry.path().filename())) fail(std::errc::is_a_directory);
  }
  for (const fs::directory_entry& entry : fs::directory_iterator(path_)) {
    const fs::path name = entry.path().filename();
    if (all.fresh.contains(name) || (outdated && outdated(name) && !entry.is_directory()))
      all.leaving.insert(name);
  }
  return all;
}

void PendingOutput::merge(const Names& names) {
  for (const fs::path& name : names.fresh) fs::rename(draft_ / name, path_ / name);
  for (const fs::path& name : names.leaving) {
    if (!names.fresh.contains(name)) fs::remove(path_ / name);
  }
}

/// False, with nothing changed, for a directory that is current, has another owner or has
/// directories in it, and where the file system cannot.
bool PendingOutput::exchange(const Names& names) {
  struct stat status {};
  std::error_code error;
  if (stat(path_.c_str(), &status) != 0 || status.st_uid != geteuid() ||
      fs::equivalent(path_, ".", error))
    return false;
  std::vector<fs::path> staying;
  for (const fs::directory_entry& entry : fs::directory_iterator(path_)) {
    if (entry.path() == draft_ || names.leaving.contains(entry.path().filename())) continue;
    if (fs::is_directory(entry.symlink_status())) return false;
    staying.push_back(entry.path().filename());
  }
  const fs::path beside = path_.parent_path() / draft_.filename();
  if (std::rename(draft_.c_str(), beside.c_str()) != 0) return false;
  draft_ = beside;
  const bool is_ready =
      chown(draft_.c_str(), status.st_uid, status.st_gid) == 0 &&
      chmod(draft_.c_str(), status.st_mode) == 0 &&
      std::all_of(staying.begin(), staying.end(), [&](const fs::path& name) {
        return linkat(AT_FDCWD, (path_ / name).c_str(), AT_FDCWD, (draft_ / name).c_str(), 0) == 0;
      });
  // The draft is then the old directory, which goes with this object.
  return is_ready &&
         renameat2(AT_FDCWD, draft_.c_str(), AT_FDCWD, path_.c_str(), RENAME_EXCHANGE) == 0;
}

void PendingOutput::take_turns(const Names& names) {
  const fs::path old = path_ / draft_.filename().replace_extension(".old");
  fs::create_directory(old);
  std::vector<std::pair<fs::path, fs::path>> moves;
  moves.reserve(names.leaving.size() + names.fresh.size());
  for (const fs::path& name : names.leaving) moves.emplace_back(path_ / name, old / name);
  for (const fs::path& name : names.fresh) moves.emplace_back(draft_ / name, path_ / name);
  std::error_code error;
  std::error_code ignored;
  for (auto move = moves.begin(); move != moves.end(); ++move) {
    fs::rename(move->first, move->second, error);
    if (!error) continue;
    while (move != moves.begin()) {
      --move;
      fs::rename(move->second, move->first, ignored);
    }
    // It stays if any file could not return.
    fs::remove(old, ignored);
    throw fs::filesystem_error("", error);
  }
  fs::remove_all(old, ignored);
}

}  // namespace redist::detail
