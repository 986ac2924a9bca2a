#include "io/text_file.hpp"

#include <zlib.h>

#include <algorithm>
#include <utility>

#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr Index kTextBytesAtOnce = 64 << 10;

}  // namespace

TextFile::TextFile(const std::string& path)
    : file_(path, File::Mode::read), compressed_(nullptr, gzclose) {
  read_more();
  if (pending_.starts_with("\x1F\x8B")) {
    compressed_.reset(gzopen(path.c_str(), "rbe"));
    if (!compressed_) file_.fail("zlib cannot open it");
    gzbuffer(compressed_.get(), kTextBytesAtOnce);
    pending_.clear();
    read_ = 0;
    read_more();
  }
  if (pending_.starts_with("\xFF\xFE") || pending_.starts_with("\xFE\xFF"))
    file_.fail("it is in UTF-16\nSave it as ASCII or UTF-8.", true);
  if (pending_.find('\0') < 512)
    file_.fail(
        "it has zero bytes, so it is not text, or is in UTF-16\nIt should be ASCII or UTF-8, "
        "compressed by gzip or not at all.",
        true);
  if (pending_.starts_with("\xEF\xBB\xBF")) taken_ = 3;
}

bool TextFile::read_more() {
  const std::size_t before = pending_.size();
  Index bytes = compressed_ ? kTextBytesAtOnce : std::min(kTextBytesAtOnce, file_.size() - read_);
  pending_.resize(before + bytes);
  if (compressed_) {
    bytes = gzread(compressed_.get(), &pending_[before], kTextBytesAtOnce);
    int state = Z_OK;
    gzerror(compressed_.get(), &state);
    if (state == Z_BUF_ERROR)
      file_.fail("it is truncated: the compressed data end too early", true);
    if (state != Z_OK) file_.fail("the compressed data are damaged", true);
    pending_.resize(before + bytes);
  } else {
    file_.read(read_, &pending_[before], bytes);
  }
  read_ += bytes;
  return bytes > 0;
}

std::string_view TextFile::next_lines(Index bytes) {
  if (taken_ >= kTextBytesAtOnce) pending_.erase(0, std::exchange(taken_, 0));
  const std::size_t last = taken_ + bytes - 1;
  std::size_t end = pending_.find('\n', last);
  while (end == std::string::npos && pending_.size() <= last + 2 * kLongestLine && read_more())
    end = pending_.find('\n', last);
  end = end == std::string::npos ? pending_.size() : end + 1;
  given_from_ = std::exchange(taken_, end);
  return std::string_view(pending_).substr(given_from_, end - given_from_);
}

std::string TextFile::lines_starting_in(Interval bytes) const {
  if (bytes.begin >= file_.size()) return {};
  // The byte before tells whether a line starts here.
  const Index first = bytes.begin - (bytes.begin > position() ? 1 : 0);
  const Index length = std::min(bytes.end, file_.size()) - first;
  std::string text;
  text.reserve(length + kTextBytesAtOnce);
  std::size_t end = std::string::npos;
  for (Index held = 0; end == std::string::npos && first + held < file_.size() &&
                       held <= length + 2 * kLongestLine;) {
    const Index more = std::min(held == 0 ? length : kTextBytesAtOnce, file_.size() - first - held);
    text.resize(held + more);
    file_.read(first + held, &text[held], more);
    held += more;
    end = text.find('\n', length - 1);
  }
  if (end != std::string::npos) text.resize(end + 1);
  if (first < bytes.begin) text.erase(0, std::min(text.find('\n'), text.size() - 1) + 1);
  return text;
}

std::string compressed_by_gzip(std::string_view text) {
  // So zlib is asked for gzip's wrapper.
  constexpr int kWindowBits = 15 + 16;
  z_stream stream{};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, kWindowBits, 8, Z_DEFAULT_STRATEGY) != Z_OK)
    throw Error("out of memory: cannot compress");
  const std::unique_ptr<z_stream, int (*)(z_stream*)> ending(&stream, deflateEnd);
  std::string result(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(text.data()));
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = reinterpret_cast<Bytef*>(result.data());
  stream.avail_out = static_cast<uInt>(result.size());
  if (deflate(&stream, Z_FINISH) != Z_STREAM_END)
    throw Error("internal error: zlib cannot compress");
  result.resize(stream.total_out);
  return result;
}

}  // namespace redist::detail
