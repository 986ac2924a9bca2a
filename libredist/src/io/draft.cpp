#include "io/draft.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "redist/error.hpp"
#include "support/scanner.hpp"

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
  if (!is_seen_by_all()) {
    throw InputError(
        fmt::format("cannot write {}: not all ranks see its folder", printable(name_, 4096)));
  }
  std::unique_ptr<File> file;
  everyone_.fail_together([&] { file = std::make_unique<File>(draft_, mode, name_); });
  return file;
}

std::unique_ptr<File> Draft::open_to_write(NpyHeader& header) const {
  const std::string text = format_npy_header(header);
  header.data_offset = count_of(text);
  everyone_.fail_together([&] {
    if (everyone_.rank() != 0) return;
    File file(draft_, File::Mode::update, name_);
    file.resize(saturating_sum(header.data_offset, header.data_bytes()));
    file.write(0, text.data(), header.data_offset);
    file.close();
  });
  return open(File::Mode::update);
}

void Draft::close(File& file) const {
  everyone_.fail_together([&] { file.close(); });
}

std::unique_ptr<File> Draft::open_to_read() const { return open(File::Mode::read); }

void Draft::commit() {
  everyone_.fail_together([&] {
    if (pending_) pending_->commit();
  });
}

}  // namespace redist::detail
