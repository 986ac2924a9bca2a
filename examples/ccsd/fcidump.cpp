#include "fcidump.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <redist/error.hpp>
#include <vector>

namespace ccsd {
namespace {

constexpr int kMostOrbitals = 1000;
constexpr std::size_t kLongestLine = 1 << 16;

using Words = std::vector<std::string>;

/// The file as lines of words in upper case. Commas part words as spaces do, and "=" is a word.
class Lines {
 public:
  explicit Lines(const std::string& path) : path_(path), file_(path, std::ios::binary) {
    if (!file_)
      throw redist::InputError(fmt::format("cannot read {}: {}", path, std::strerror(errno)));
    if (!std::filesystem::is_regular_file(path))
      throw redist::InputError(fmt::format("cannot read {}: it is not a regular file", path));
  }

  /// Nothing at the end of the file. Skips blank lines and comments.
  std::optional<Words> next() {
    for (std::string line; read_line(line);) {
      if (number_ == 1 && line.starts_with("\xEF\xBB\xBF")) line.erase(0, 3);
      Words words(1);
      for (const char c : line.substr(0, line.find('!'))) {
        const bool parts = std::strchr(" \t,=/", c) != nullptr;
        if (parts && !words.back().empty()) words.emplace_back();
        if (c == '=' || c == '/') words.insert(words.end() - 1, std::string(1, c));
        if (!parts) words.back() += c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
      }
      if (words.back().empty()) words.pop_back();
      if (!words.empty()) return words;
    }
    return std::nullopt;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw redist::InputError(fmt::format("{}:{}: {}", path_, std::max(number_, 1L), cause));
  }

 private:
  /// Lines end with LF, CR LF or CR.
  bool read_line(std::string& line) {
    line.clear();
    std::streambuf& bytes = *file_.rdbuf();
    if (bytes.sgetc() == EOF) return false;
    ++number_;
    for (int c = bytes.sbumpc(); c != EOF && c != '\n'; c = bytes.sbumpc()) {
      if (c == '\r' && bytes.sgetc() != '\n') break;
      if (c == 0)
        fail("the file is binary, compressed or UTF-16; it must be plain text in ASCII or UTF-8");
      if (line.size() > kLongestLine) fail("the line is too long");
      if (c != '\r') line += static_cast<char>(c);
    }
    return true;
  }

  std::string path_;
  std::ifstream file_;
  long number_ = 0;
};

template <class Number>
std::optional<Number> number_in(std::string_view word) {
  if (word.starts_with('+')) word.remove_prefix(1);
  Number value{};
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  return error == std::errc() && end == word.data() + word.size() ? std::optional(value)
                                                                  : std::nullopt;
}

/// Fortran writes 1.0D-03, and drops the letter before a three-digit exponent.
std::optional<double> real_in(std::string word) {
  std::replace(word.begin(), word.end(), 'D', 'E');
  const std::size_t sign = word.find_last_of("+-");
  if (sign != std::string::npos && sign > 0 && word[sign - 1] != 'E') word.insert(sign, "E");
  const std::optional<long double> value = number_in<long double>(word);
  return value && std::isfinite(static_cast<double>(*value))
             ? std::optional(static_cast<double>(*value))
             : std::nullopt;
}

/// Each key's first value, without a repeat count.
std::map<std::string, std::string> read_namelist(Lines& lines) {
  Words words = lines.next().value_or(Words{""});
  if (words[0] != "&FCI" && words[0] != "$FCI")
    lines.fail("this is not an FCIDUMP file: it does not start with &FCI");
  const auto is_end = [](const std::string& word) {
    return word == "/" || word == "&END" || word == "$END" || word == "$" || word == "&";
  };
  while (std::none_of(words.begin(), words.end(), is_end)) {
    const std::optional<Words> more = lines.next();
    if (!more || words.size() > 10000) lines.fail("the header has no end: &END or /");
    words.insert(words.end(), more->begin(), more->end());
  }
  std::map<std::string, std::string> values;
  for (std::size_t word = 1; word + 1 < words.size(); ++word) {
    if (words[word] == "=")
      values[words[word - 1]] = words[word + 1].substr(words[word + 1].find('*') + 1);
  }
  return values;
}

Header read_header(Lines& lines) {
  const std::map<std::string, std::string> values = read_namelist(lines);
  const auto whole = [&](const std::string& key) {
    if (!values.contains(key)) lines.fail("the header has no " + key);
    const std::optional<int> number = number_in<int>(values.at(key));
    if (!number) lines.fail(key + " is not a whole number");
    return *number;
  };
  const auto is_set = [&](const std::string& key) {
    return values.contains(key) && values.at(key).find_first_of("T123456789") <= 1;
  };
  if (is_set("UHF") || is_set("IUHF"))
    lines.fail("the integrals are UHF; only restricted closed-shell orbitals can be used");
  if (is_set("TREL"))
    lines.fail("the integrals are relativistic; only restricted closed-shell orbitals can be used");
  const Header header{whole("NORB"), whole("NELEC")};
  if (header.orbitals < 1 || header.orbitals > kMostOrbitals)
    lines.fail(fmt::format("NORB is {}; it must be from 1 to {}", header.orbitals, kMostOrbitals));
  if (header.electrons < 0 || header.electrons > 2 * header.orbitals)
    lines.fail(
        fmt::format("{} electrons do not fit {} orbitals", header.electrons, header.orbitals));
  const int unpaired = values.contains("MS2") ? whole("MS2") : header.electrons % 2;
  if (unpaired != 0 || header.electrons % 2 != 0)
    lines.fail(
        fmt::format("this is an open shell (NELEC={}, MS2={}); only closed shells can be used",
                    header.electrons, unpaired));
  return header;
}

/// "4*0" is four zeros.
Words without_repeats(const Words& words) {
  Words all;
  for (const std::string& word : words) {
    const std::size_t star = word.find('*');
    const int count =
        star == std::string::npos ? 1 : number_in<int>(word.substr(0, star)).value_or(0);
    all.insert(all.end(), count >= 1 && count <= 4 ? count : 6, word.substr(star + 1));
  }
  return all;
}

}  // namespace

Header read_fcidump_header(const std::string& path) {
  Lines lines(path);
  return read_header(lines);
}

void read_fcidump(const std::string& path, const std::function<void(const Header&)>& start,
                  const std::function<void(const Entry&)>& visit) {
  Lines lines(path);
  const Header header = read_header(lines);
  start(header);
  std::array<bool, 5> has_entries_with{};
  while (const std::optional<Words> line = lines.next()) {
    const Words words = without_repeats(*line);
    if (words[0].starts_with('(') || words.size() == 6)
      lines.fail("expected a real value and four indices; complex integrals cannot be used");
    const std::optional<double> value = real_in(words[0]);
    if (words.size() != 5 || !value) lines.fail("expected a finite value and four indices");
    Entry entry{*value, {}};
    for (int place = 0; place < 4; ++place) {
      entry.index[place] = number_in<int>(words[place + 1]).value_or(-1);
      if (entry.index[place] < 0 || entry.index[place] > header.orbitals)
        lines.fail(
            fmt::format("an index is not a whole number from 0 to NORB={}", header.orbitals));
    }
    const auto orbitals =
        std::find(entry.index.begin(), entry.index.end(), 0) - entry.index.begin();
    if (orbitals == 3 || std::count(entry.index.begin(), entry.index.end(), 0) != 4 - orbitals)
      lines.fail("these indices name no integral");
    has_entries_with[orbitals] = true;
    visit(entry);
  }
  if (!has_entries_with[4] || !has_entries_with[2])
    lines.fail("the file lacks its one- or two-electron integrals; it may be cut short");
}

}  // namespace ccsd
