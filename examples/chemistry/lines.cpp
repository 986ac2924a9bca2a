#include "lines.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <redist/error.hpp>

namespace chemistry {
namespace {

constexpr std::size_t kLongestLine = 1 << 16;
constexpr unsigned kBytesARead = 1 << 16;

bool parts_words(char c) { return c == ' ' || c == '\t' || c == ','; }
bool is_a_word(char c) { return c == '=' || c == '/'; }

}  // namespace

Lines::Lines(const std::string& path) : path_(path), file_(nullptr, gzclose) {
  // Opening a pipe could wait for ever.
  std::error_code error;
  if (std::filesystem::exists(path, error) && !std::filesystem::is_regular_file(path, error))
    throw redist::InputError(fmt::format("cannot read {}: it is not a regular file", path));
  file_.reset(gzopen(path.c_str(), "rb"));
  if (!file_)
    throw redist::InputError(fmt::format("cannot read {}: {}", path, std::strerror(errno)));
}

void Lines::fail(const std::string& cause) const {
  throw redist::InputError(fmt::format("{}:{}: {}", path_, std::max(number_, 1L), cause));
}

int Lines::peek() {
  if (taken_ == bytes_.size()) {
    bytes_.resize(kBytesARead);
    const int count = gzread(file_.get(), bytes_.data(), kBytesARead);
    int status = Z_OK;
    gzerror(file_.get(), &status);
    if (status == Z_ERRNO) fail(std::strerror(errno));
    if (status != Z_OK)
      throw redist::InputError(path_ + ": the gzipped file is damaged or cut short");
    bytes_.resize(count);
    taken_ = 0;
  }
  return bytes_.empty() ? EOF : static_cast<unsigned char>(bytes_[taken_]);
}

/// Lines end with LF, CR LF or CR.
bool Lines::read_line() {
  line_.clear();
  if (peek() == EOF) return false;
  ++number_;
  for (int c = peek(); c != EOF; c = peek()) {
    ++taken_;
    if (c == '\n' || (c == '\r' && peek() != '\n')) break;
    if (c == 0)
      fail(
          "the file is binary or UTF-16; it must be text in ASCII or UTF-8, which gzip may "
          "compress");
    if (line_.size() > kLongestLine) fail("the line is too long");
    if (c != '\r') line_ += static_cast<char>(c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c);
  }
  if (number_ == 1 && line_.starts_with("\xEF\xBB\xBF")) line_.erase(0, 3);
  return true;
}

const std::vector<std::string_view>& Lines::next() {
  words_.clear();
  while (words_.empty() && read_line()) {
    const std::string_view text = std::string_view(line_).substr(0, line_.find('!'));
    for (std::size_t first = 0, end = 1; first < text.size(); first = end++) {
      if (parts_words(text[first])) continue;
      while (!is_a_word(text[first]) && end < text.size() && !parts_words(text[end]) &&
             !is_a_word(text[end]))
        ++end;
      words_.push_back(text.substr(first, end - first));
    }
  }
  return words_;
}

}  // namespace chemistry
