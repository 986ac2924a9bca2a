#include "io/npy_header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <set>

#include "layout/partition.hpp"
#include "layout/scanner.hpp"
#include "redist/error.hpp"

namespace redist::detail {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";
constexpr char kNativeOrder = std::endian::native == std::endian::little ? '<' : '>';
constexpr char kForeignOrder = std::endian::native == std::endian::little ? '>' : '<';

void check_magic(std::string_view start) {
  if (start.starts_with(kMagic)) return;
  if (start.empty()) throw InputError("the file is empty");
  if (kMagic.starts_with(start)) throw InputError("the file is truncated within its header");
  if (start.starts_with("PK")) {
    throw InputError(
        "it is an .npz (zip) archive, not an .npy file\nUnzip it, or save one array with "
        "numpy.save.");
  }
  if (start.starts_with("\x1f\x8b"))
    throw InputError("it is compressed with gzip\nDecompress it first.");
  if (start.starts_with("\x80"))
    throw InputError("it is a Python pickle, not an .npy file\nSave the array with numpy.save.");
  throw InputError("it is not an .npy file: NumPy's signature is missing");
}

Dtype parse_dtype(const std::string& descr) {
  std::string_view code = descr;
  const bool foreign = code.starts_with(kForeignOrder);
  if (code.find_first_of("<>=|") == 0) code.remove_prefix(1);
  if (code == "?") code = "b1";
  static constexpr std::array<std::string_view, 18> kNumeric = {
      "b1", "i1", "i2", "i4",  "i8",  "u1", "u2",  "u4",  "u8",
      "f2", "f4", "f8", "f12", "f16", "c8", "c16", "c24", "c32"};
  if (std::find(kNumeric.begin(), kNumeric.end(), code) != kNumeric.end()) {
    const Index size = std::stoi(std::string(code.substr(1)));
    return {code[0], size, foreign && size > 1};
  }
  std::string_view what = "an unknown type";
  if (code.starts_with('O')) what = "pickled Python objects (an object array)";
  if (code.find_first_of("SUa") == 0) what = "strings";
  if (code.find_first_of("Mm") == 0) what = "dates or durations";
  if (code.starts_with('V')) what = "raw records";
  throw InputError(fmt::format("it holds {}, dtype '{}'\nOnly plain numeric arrays can be read.",
                               what, printable(descr, 40)));
}

/// The Python dictionary that a header consists of.
class DictionaryParser {
 public:
  explicit DictionaryParser(std::string_view source) : source_(source), text_(source) {}

  NpyHeader parse() {
    expect("{");
    std::set<std::string> keys;
    while (!text_.accept("}")) {
      const std::string key = quoted();
      expect(":");
      value(key);
      keys.insert(key);
      if (!text_.at("}")) expect(",");
    }
    if (!text_.at_end()) fail("text follows the dictionary");
    if (keys.size() != 3) fail("it must give 'descr', 'fortran_order' and 'shape'");
    return header_;
  }

 private:
  [[noreturn]] void fail(std::string_view cause) {
    text_.fail(text_.position(), fmt::format("its header is damaged: {}", cause));
  }

  void expect(std::string_view token) {
    if (!text_.accept(token)) fail(fmt::format("expected '{}'", token));
  }

  std::string quoted() {
    const std::size_t start = text_.position();
    const std::size_t end = text_.at("'") || text_.at("\"")
                                ? source_.find(source_[start], start + 1)
                                : std::string_view::npos;
    if (end == std::string_view::npos) fail("expected text in quotes");
    text_.skip_to(end + 1);
    return std::string(source_.substr(start + 1, end - start - 1));
  }

  void value(const std::string& key) {
    if (key == "descr") {
      if (text_.at("[") || text_.at("(")) {
        throw InputError("it holds a structured array\nOnly plain numeric arrays can be read.");
      }
      header_.dtype = parse_dtype(quoted());
    } else if (key == "fortran_order") {
      header_.fortran_order = text_.accept("True");
      if (!header_.fortran_order) expect("False");
    } else if (key == "shape") {
      header_.shape.clear();
      expect("(");
      while (!text_.accept(")")) {
        header_.shape.push_back(text_.number("an extent", kMaxExtent));
        text_.accept("L");  // Python 2's long integers
        if (!text_.at(")")) expect(",");
      }
    } else {
      fail(fmt::format("unknown key '{}'", printable(key, 40)));
    }
  }

  std::string_view source_;
  Scanner text_;
  NpyHeader header_;
};

/// From the end, so that no element is overwritten before it is read.
template <class From, class To>
void widen(std::byte* data, Index count) {
  for (Index element = count - 1; element >= 0; --element) {
    From narrow;
    std::memcpy(&narrow, data + element * sizeof(From), sizeof narrow);
    const To wide(narrow);
    std::memcpy(data + element * sizeof(To), &wide, sizeof wide);
  }
}

}  // namespace

Element Dtype::element() const {
  if (kind == 'f' && size == 4) return {size, Arithmetic::float32};
  if (kind == 'f' && size == 8) return {size, Arithmetic::float64};
  if (kind == 'c' && size == 8) return {size, Arithmetic::complex64};
  if (kind == 'c' && size == 16) return {size, Arithmetic::complex128};
  if ((kind == 'i' || kind == 'u') && size >= 4)
    return {size, size == 4 ? Arithmetic::integer32 : Arithmetic::integer64};
  return {size, Arithmetic::none};
}

std::string Dtype::descr() const {
  const char order = swapped ? kForeignOrder : kNativeOrder;
  return fmt::format("{}{}{}", size == 1 ? '|' : order, kind, size);
}

void Dtype::swap_bytes(std::byte* data, Index bytes) const {
  const Index width = kind == 'c' ? size / 2 : size;
  for (Index at = 0; at < bytes; at += width) std::reverse(data + at, data + at + width);
}

void Dtype::convert(std::byte* data, Index count, Element wider) const {
  if (swapped) swap_bytes(data, count * size);
  if (size == wider.size) return;
  if (kind == 'c') return widen<std::complex<float>, std::complex<double>>(data, count);
  if (size == 8) return widen<double, std::complex<double>>(data, count);
  if (wider.size == 16) return widen<float, std::complex<double>>(data, count);
  if (wider.arithmetic == Arithmetic::float64) return widen<float, double>(data, count);
  widen<float, std::complex<float>>(data, count);
}

ModeOrder NpyHeader::memory_order() const {
  ModeOrder order = ModeOrder::natural(count_of(shape));
  if (!fortran_order) std::reverse(order.modes.begin(), order.modes.begin() + order.order);
  return order;
}

NpyHeader parse_npy_header(std::string_view start, Index file_bytes) {
  check_magic(start);
  const auto byte = [&](Index at) -> Index {
    if (at >= count_of(start)) throw InputError("the file is truncated within its header");
    return static_cast<unsigned char>(start[at]);
  };
  const Index major = byte(6);
  if (major < 1 || major > 3 || byte(7) != 0) {
    throw InputError(
        fmt::format("it has .npy version {}.{}; versions 1.0 to 3.0 can be read", major, byte(7)));
  }
  const Index text_offset = major == 1 ? 10 : 12;
  Index length = 0;
  for (Index at = text_offset - 1; at >= 8; --at) length = length * 256 + byte(at);
  if (text_offset + length > kMaxNpyHeader) {
    throw InputError(
        fmt::format("its header of {} bytes exceeds the limit of {}", length, kMaxNpyHeader));
  }
  byte(text_offset + length - 1);

  NpyHeader header = DictionaryParser(start.substr(text_offset, length)).parse();
  header.data_offset = text_offset + length;
  check_shape(header.shape, header.dtype.size);
  if (file_bytes - header.data_offset < header.data_bytes()) {
    throw InputError(fmt::format(
        "the file is truncated: shape {} of {} takes {} bytes, but only {} follow the header",
        to_string(header.shape), header.dtype.descr(), header.data_bytes(),
        file_bytes - header.data_offset));
  }
  return header;
}

std::string format_npy_header(const NpyHeader& header) {
  std::string text =
      fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': ({}{}), }}", header.dtype.descr(),
                  header.fortran_order ? "True" : "False", fmt::join(header.shape, ", "),
                  header.shape.size() == 1 ? "," : "");
  // Version 1.0 holds any shape within the limits. The elements start on a 64-byte boundary.
  constexpr Index kPreamble = 10;
  text.resize(ceil_div(kPreamble + count_of(text) + 1, 64) * 64 - kPreamble - 1, ' ');
  text += '\n';
  return std::string(kMagic) + '\1' + '\0' + static_cast<char>(text.size() % 256) +
         static_cast<char>(text.size() / 256) + text;
}

}  // namespace redist::detail
