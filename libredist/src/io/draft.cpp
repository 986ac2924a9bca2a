#include "io/draft.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csignal>

#include "layout/scanner.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

/// More than a contraction of the most operands has at once.
std::array<std::atomic<const char*>, 256> live_drafts;

void replace_live_draft(const char* before, const char* after) {
  for (std::atomic<const char*>& slot : live_drafts) {
    if (const char* expected = before; slot.compare_exchange_strong(expected, after)) return;
  }
}

extern "C" void remove_live_drafts(int signal) {
  for (const std::atomic<const char*>& slot : live_drafts) {
    if (const char* path = slot.load()) unlink(path);
  }
  (void)std::signal(signal, SIG_DFL);
  (void)std::raise(signal);
}

}  // namespace

Draft::Draft(const Communicator& everyone, const std::string& path)
    : everyone_(everyone), name_(path) {
  everyone.fail_together([&] {
    if (everyone.rank() == 0) draft_ = pending_.emplace(path, PendingOutput::Kind::file).draft();
  });
  everyone.broadcast(draft_, 0);
  replace_live_draft(nullptr, draft_.c_str());
}

Draft::~Draft() { replace_live_draft(draft_.c_str(), nullptr); }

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

void remove_drafts_on_signals() {
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) {
    // Under nohup, for one, the signal is to stay ignored.
    if (std::signal(signal, remove_live_drafts) == SIG_IGN) (void)std::signal(signal, SIG_IGN);
  }
}

}  // namespace redist::detail
