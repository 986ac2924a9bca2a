// Reads one line of notation, and words errors that point into it.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "support/index.hpp"

namespace redist::detail {

/// `text` with control characters and invalid UTF-8 replaced, and cut if long: safe to print.
std::string printable(std::string_view text, std::size_t limit = 200);
std::string lower_case(std::string_view text);

/// Every method skips white space first.
class Scanner {
 public:
  explicit Scanner(std::string_view text);

  std::size_t position();
  void skip_to(std::size_t position) { next_ = position; }
  bool at_end();
  bool at_digit();
  bool at(std::string_view token);
  /// Consumes `token` if it is next. Spaces may stand between its ASCII characters.
  bool accept(std::string_view token);
  void expect(std::string_view token, std::string_view cure = {});
  void expect_end(std::string_view cure = {});
  /// A letter or underscore, then letters, digits, underscores and primes; empty if none is next.
  std::string_view word();
  /// A decimal number of at most `limit`; `what` names it in errors.
  Index number(std::string_view what, Index limit);

  /// Throws InputError: the cause, the text with a caret under `where`, and the cure.
  [[noreturn]] void fail(std::size_t where, std::string_view cause,
                         std::string_view cure = {}) const;
  [[noreturn]] void fail_expecting(std::string_view expected, std::string_view cure = {});

 private:
  std::string_view text_;
  std::size_t next_ = 0;
};

}  // namespace redist::detail
