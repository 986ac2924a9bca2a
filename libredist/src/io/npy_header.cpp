#include "io/npy_header.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "layout/partition.hpp"
#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";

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

/// The Python dictionary that a header consists of.
NpyHeader parse_dictionary(std::string_view source) {
  HeaderScanner text(source);
  NpyHeader header;
  std::set<std::string_view> keys;
  text.require("{");
  while (!text.accept("}")) {
    const std::string_view key = text.quoted();
    keys.insert(key);
    text.require(":");
    if (key == "descr") {
      header.dtype = text.dtype();
    } else if (key == "fortran_order") {
      header.fortran_order = text.accept("True");
      if (!header.fortran_order) text.require("False");
    } else if (key == "shape") {
      header.shape = text.extents();
    } else {
      text.fail_as_damaged(fmt::format("unknown key '{}'", printable(key, 40)));
    }
    if (!text.at("}")) text.require(",");
  }
  if (!text.at_end()) text.fail_as_damaged("text follows the dictionary");
  if (keys.size() != 3) text.fail_as_damaged("it must give 'descr', 'fortran_order' and 'shape'");
  return header;
}

}  // namespace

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

  NpyHeader header = parse_dictionary(start.substr(text_offset, length));
  header.dtype.is_utf8 = major == 3 && header.dtype.kind == 'V';
  header.data_offset = text_offset + length;
  check_shape(header.shape, header.dtype.element().size);
  if (file_bytes - header.data_offset < header.data_bytes()) {
    throw InputError(fmt::format(
        "the file is truncated: shape {} of {} takes {} bytes, but only {} follow the header",
        to_string(header.shape), printable(header.dtype.descr()), header.data_bytes(),
        file_bytes - header.data_offset));
  }
  return header;
}

NpyHeader read_npy_header(const File& file) {
  std::string start(std::min(file.size(), kMaxNpyHeader), '\0');
  file.read(0, start.data(), count_of(start));
  try {
    return parse_npy_header(start, file.size());
  } catch (const InputError& error) {
    file.fail(error.what(), true);
  }
}

std::string format_npy_header(const NpyHeader& header) {
  std::string text =
      fmt::format("{{'descr': {}, 'fortran_order': {}, 'shape': ({}{}), }}", header.dtype.descr(),
                  header.fortran_order ? "True" : "False", fmt::join(header.shape, ", "),
                  header.shape.size() == 1 ? "," : "");
  // The oldest version that serves: 2 has room for a longer text, and 3 has it in UTF-8.
  const char version = header.dtype.is_utf8 ? '\3' : (text.size() < 65'000 ? '\1' : '\2');
  const int length_bytes = version == 1 ? 2 : 4;
  std::string start = std::string(kMagic) + version + '\0';
  // The elements start on a 64-byte boundary.
  const Index before = count_of(start) + length_bytes;
  text.resize(ceil_div(before + count_of(text) + 1, 64) * 64 - before - 1, ' ');
  text += '\n';
  for (int byte = 0; byte < length_bytes; ++byte)
    start += static_cast<char>(text.size() >> 8 * byte);
  return start + text;
}

}  // namespace redist::detail
