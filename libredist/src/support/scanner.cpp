#include "support/scanner.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr std::size_t kMaxText = std::size_t{1} << 24;
constexpr std::size_t kContext = 60;

// Beyond ASCII, what comes along when notation is pasted from a paper or a file: no-break space,
// thin space, zero-width space, narrow no-break space, byte-order mark.
constexpr std::array<std::string_view, 11> kSpaces = {
    " ", "\t", "\n", "\r", "\f", "\v", "\u00a0", "\u2009", "\u200b", "\u202f", "\ufeff"};

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }
bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U; }

/// The bytes in the first character of `text`, or 0 if it is not valid UTF-8.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return 1;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = 2 + (lead >= 0xE0 ? 1 : 0) + (lead >= 0xF0 ? 1 : 0);
  if (text.size() < length || !std::all_of(&text[1], text.data() + length, is_continuation)) {
    return 0;
  }
  const auto second = static_cast<unsigned char>(text[1]);
  const bool overlong = (lead == 0xE0 && second < 0xA0) || (lead == 0xF0 && second < 0x90);
  const bool no_character = (lead == 0xED && second > 0x9F) || (lead == 0xF4 && second > 0x8F);
  return overlong || no_character ? 0 : length;
}

}  // namespace

std::string printable(std::string_view text, std::size_t limit) {
  std::string result;
  while (!text.empty()) {
    if (result.size() >= limit) return result + "...";
    const std::size_t length = character_length(text);
    const std::string_view character = text.substr(0, std::max<std::size_t>(length, 1));
    if (length == 0 || character == "\ufffe" || character == "\uffff") {
      result += '?';
    } else if (static_cast<unsigned char>(text[0]) < 0x20 || text[0] == 0x7F) {
      result += ' ';
    } else {
      result += character;
    }
    text.remove_prefix(character.size());
  }
  return result;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

Scanner::Scanner(std::string_view text) : text_(text) {
  if (text.size() > kMaxText) {
    throw InputError(
        fmt::format("the notation is {} bytes long; the limit is {}", text.size(), kMaxText));
  }
}

std::size_t Scanner::position() {
  while (true) {
    const auto* space = std::find_if(kSpaces.begin(), kSpaces.end(), [&](std::string_view s) {
      return text_.substr(next_).starts_with(s);
    });
    if (space == kSpaces.end()) return next_;
    next_ += space->size();
  }
}

bool Scanner::at_end() { return position() == text_.size(); }

bool Scanner::at_digit() { return !at_end() && is_digit(text_[next_]); }

bool Scanner::at(std::string_view token) {
  const std::size_t start = position();
  const bool found = accept(token);
  next_ = start;
  return found;
}

bool Scanner::accept(std::string_view token) {
  const std::size_t start = position();
  for (const char c : token) {
    if (!is_continuation(c)) position();
    if (next_ == text_.size() || text_[next_] != c) {
      next_ = start;
      return false;
    }
    ++next_;
  }
  return true;
}

void Scanner::expect(std::string_view token, std::string_view cure) {
  if (!accept(token)) fail_expecting(fmt::format("'{}'", token), cure);
}

void Scanner::expect_end(std::string_view cure) {
  if (!at_end()) fail_expecting("the end", cure);
}

std::string_view Scanner::word() {
  const std::size_t start = position();
  if (at_end() || !is_letter(text_[start])) return {};
  while (next_ < text_.size() &&
         (is_letter(text_[next_]) || is_digit(text_[next_]) || text_[next_] == '\'')) {
    ++next_;
  }
  return text_.substr(start, next_ - start);
}

Index Scanner::number(std::string_view what, Index limit) {
  const std::size_t start = position();
  if (accept("-") && at_digit()) fail(start, fmt::format("{} cannot be negative", what));
  next_ = start;
  if (!at_digit()) fail_expecting(what);
  Index value = 0;
  for (; next_ < text_.size() && is_digit(text_[next_]); ++next_) {
    value = saturating_sum(saturating_product(value, 10), text_[next_] - '0');
  }
  if (value > limit) fail(start, fmt::format("{} cannot be more than {}", what, limit));
  return value;
}

void Scanner::fail(std::size_t where, std::string_view cause, std::string_view cure) const {
  std::size_t first = where > kContext ? where - kContext : 0;
  while (first > 0 && is_continuation(text_[first])) --first;
  const std::string before =
      (first > 0 ? "..." : "") + printable(text_.substr(first, where - first));
  const auto column =
      std::count_if(before.begin(), before.end(), [](char c) { return !is_continuation(c); });
  throw InputError(fmt::format("{}\n  {}{}\n  {}^{}{}", cause, before,
                               printable(text_.substr(where), kContext), std::string(column, ' '),
                               cure.empty() ? "" : "\n", cure));
}

void Scanner::fail_expecting(std::string_view expected, std::string_view cure) {
  if (at_end()) fail(next_, fmt::format("expected {}, but the text ends", expected), cure);
  const std::string_view rest = text_.substr(next_);
  const std::string_view found = rest.substr(0, std::max<std::size_t>(character_length(rest), 1));
  fail(next_, fmt::format("expected {}, but found '{}'", expected, printable(found)), cure);
}

}  // namespace redist::detail
