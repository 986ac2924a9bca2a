#pragma once

#include <memory>

namespace redist {
namespace detail {
class TransferState;
class UntypedRedistribution;
}  // namespace detail

/// A redistribution under way. Leave its source and target alone until it has finished. Its calls
/// are not collective, so ranks may finish their transfers in any order.
class [[nodiscard]] Transfer {
 public:
  /// One that has finished.
  Transfer();
  Transfer(Transfer&& other) noexcept;
  Transfer& operator=(Transfer&& other) noexcept;
  /// Without a wait, the target is left incomplete. Messages may still use both tiles until this
  /// returns.
  ~Transfer();

  void wait();
  /// Helps the messages along. If they are through, finishes the transfer and returns true.
  bool test();

 private:
  friend class detail::UntypedRedistribution;

  std::unique_ptr<detail::TransferState> state_;
};

}  // namespace redist
