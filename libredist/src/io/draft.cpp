#include "io/draft.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "layout/scanner.hpp"
#include "redist/error.hpp"

namespace redist::detail {

void DraftList::replace(const char* before, const char* after) {
  for (std::atomic<const char*>& place : paths_) {
    if (const char* expected = before; place.compare_exchange_strong(expected, after)) return;
  }
}

void DraftList::remove_files() const {
  for (const std::atomic<const char*>& place : paths_) {
    if (const char* path = place.load()) unlink(path);
  }
}

Draft::Draft(const Communicator& everyone, const std::string& path, DraftList* list)
    : everyone_(everyone), list_(list), name_(path) {
  everyone.fail_together([&] {
    if (everyone.rank() == 0) draft_ = pending_.emplace(path, PendingOutput::Kind::file).draft();
  });
  everyone.broadcast(draft_, 0);
  if (list_ != nullptr) list_->replace(nullptr, draft_.c_str());
}

Draft::~Draft() {
  if (list_ != nullptr) list_->replace(draft_.c_str(), nullptr);
}

bool Draft::is_seen_by_all() const { return everyone_.all(access(draft_.c_str(), F_OK) == 0); }

std::unique_ptr<File> Draft::open(File::Mode mode) const {
  // A rank would otherwise make a file of its own, and its part would be missing from rank 0's.
  if (!is_seen_by_all()) {
    throw InputError(
        fmt::format("cannot write {}: not all ranks see its folder", printable(name_, 4096)));
  }
  std::unique_ptr<File> file;
  everyone_.fail_together([&] { file = std::make_unique<File>(draft_, mode, name_); });
  return file;
}

void Draft::commit() {
  everyone_.fail_together([&] {
    if (pending_) pending_->commit();
  });
}

}  // namespace redist::detail
