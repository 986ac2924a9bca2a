#include "io/sparse_entries.hpp"

#include <fmt/compile.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <complex>

#include "algebra/numbers.hpp"
#include "io/text_file.hpp"
#include "support/scanner.hpp"

namespace redist::detail {
namespace {

using Mirror = SparseHeader::Mirror;

/// Calls use(T{}) for a type that files have.
template <class Use>
auto with_file_type(Element type, const Use& use) {
  if (type.kind == 'c') return use(std::complex<double>{});
  if (type.kind == 'f') return use(double{});
  return type.kind == 'i' ? use(std::int64_t{}) : use(std::uint64_t{});
}

template <class T>
bool parse_all(std::string_view word, T& number) {
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
  return error == std::errc() && end == word.data() + word.size();
}

/// Also with a plus sign, with Fortran's D, or too small for a double.
bool parse_word(std::string_view word, double& number) {
  if (word.size() > 1 && word[0] == '+' && word[1] != '-') word.remove_prefix(1);
  if (parse_all(word, number)) return true;
  std::string text = lower_case(word);
  std::replace(text.begin(), text.end(), 'd', 'e');
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const bool is_tiny =
      error == std::errc::result_out_of_range && text.find("e-") != std::string::npos;
  if (is_tiny) number = 0;
  return (error == std::errc() || is_tiny) && end == text.data() + text.size();
}

/// Also as 3.0 or 3e0, which is how numpy.savetxt writes it.
template <std::integral T>
bool parse_word(std::string_view word, T& number) {
  if (parse_all(word.substr(word.starts_with('+') && !word.starts_with("+-") ? 1 : 0), number))
    return true;
  double real = 0;
  if (!parse_word(word, real) || !(std::abs(real) < 0x1p53) || real != std::floor(real) ||
      (real < 0 && std::is_unsigned_v<T>))
    return false;
  number = static_cast<T>(real);
  return true;
}

/// `Part` is a value's type, or that of each of its two parts.
template <class Part>
class EntryParser {
 public:
  EntryParser(const SparseHeader& header, std::string_view text)
      : header_(header),
        shape_(header.has_indices ? header.shape.value_or(Shape{}) : Shape{}),
        parts_(header.has_values ? static_cast<int>(header.type.size / Index{sizeof(Part)}) : 0),
        next_(text.data()),
        end_(text.data() + text.size()) {}

  Nonzeros all(Index most, Index& lines) {
    // Each number takes two bytes or more.
    Nonzeros entries(count_of(shape_), header_.type.size,
                     (end_ - next_ + 1) / (Index{2} * (count_of(shape_) + parts_)) + 1);
    Index count = 0;
    for (; next_ < end_; ++line_) {
      Index* index = entries.index(count);
      Part* value = reinterpret_cast<Part*>(entries.value(count));
      if (parts_ == 0) *value = 1;
      if (!read_plain_line(index, value) && !read_any_line(index, value)) continue;
      if (++count > most)
        throw BadLine(
            line_, fmt::format("the header promises only {} entries", header_.entries.value_or(0)));
    }
    entries.resize(count);
    lines += line_ - 1;
    return entries;
  }

 private:
  /// The quick way, for the usual spelling. If it returns false, it has not moved on.
  bool read_plain_line(Index* index, Part* value) {
    const char* at = next_;
    const auto read = [&](auto& number) {
      while (at < end_ && (*at == ' ' || *at == '\t')) ++at;
      const auto [end, error] = std::from_chars(at, end_, number);
      at = end;
      return error == std::errc() && at < end_ && static_cast<unsigned char>(*at) <= ' ';
    };
    for (const Index extent : shape_) {
      if (!read(*index) || *index < 1 || *index > extent) return false;
      --*index++;
    }
    for (int part = 0; part < parts_; ++part) {
      if (!read(value[part])) return false;
    }
    while (at < end_ && (*at == ' ' || *at == '\r')) ++at;
    if (at == end_ || *at != '\n' || at - next_ >= kLongestLine) return false;
    next_ = at + 1;
    return true;
  }

  /// False if it has no entry.
  bool read_any_line(Index* index, Part* value) {
    const char* last = std::min(std::find(next_, end_, '\n'), end_ - 1);
    const std::vector<std::string_view> words =
        words_of({next_, last + 1}, comment_mark(header_.format), line_);
    next_ = last + 1;
    if (words.empty()) return false;
    const int order = count_of(shape_);
    if (count_of(words) != order + parts_) {
      throw BadLine(line_, fmt::format("it has {} {}, but an entry here has {}{}", words.size(),
                                       words.size() == 1 ? "number" : "numbers", order + parts_,
                                       *last != '\n' && count_of(words) < order + parts_
                                           ? "\nThe file seems to be truncated."
                                           : ""));
    }
    for (int mode = 0; mode < order; ++mode) {
      if (!parse_word(words[mode], index[mode]) || index[mode] < 1 || index[mode] > shape_[mode]) {
        throw BadLine(
            line_, fmt::format("index '{}' is not a whole number in the range from 1 to {}",
                               printable(words[mode], 40),
                               shape_[mode] == kMaxExtent ? "2^60" : std::to_string(shape_[mode])));
      }
      --index[mode];
    }
    for (int part = 0; part < parts_; ++part) {
      if (!parse_word(words[order + part], value[part]))
        throw BadLine(line_,
                      fmt::format("the value '{}' is not a number of type {}",
                                  printable(words[order + part], 40), name_of(element_of<Part>())));
    }
    return true;
  }

  const SparseHeader& header_;
  Shape shape_;
  int parts_;
  const char* next_;
  const char* end_;
  Index line_ = 1;
};

/// The places of an array's entries. With a symmetry, they are those of the lower triangle.
class ArrayPlaces {
 public:
  ArrayPlaces(const SparseHeader& header, Index first)
      : mirror_(header.mirror), rows_(header.shape.value()[0]) {
    if (mirror_ == Mirror::nothing) {
      place_ = {first % rows_, first / rows_};
      return;
    }
    for (; first >= rows_ - top(); ++place_[1]) first -= rows_ - top();
    place_[0] = top() + first;
  }

  const Index* place() const { return place_.data(); }
  void advance() {
    if (++place_[0] < rows_) return;
    ++place_[1];
    place_[0] = top();
  }

 private:
  Index top() const {
    return mirror_ == Mirror::nothing ? 0 : place_[1] + (mirror_ == Mirror::negative ? 1 : 0);
  }

  Mirror mirror_;
  Index rows_;
  std::array<Index, 2> place_{};
};

template <class T>
T mirrored(T value, Mirror mirror) {
  if constexpr (std::is_integral_v<T>) {
    return mirror == Mirror::negative ? static_cast<T>(0 - static_cast<std::uint64_t>(value))
                                      : value;
  } else {
    if constexpr (!std::is_same_v<T, double>)
      value = mirror == Mirror::conjugate ? std::conj(value) : value;
    return mirror == Mirror::negative ? -value : value;
  }
}

}  // namespace

Nonzeros parse_entries(const SparseHeader& header, std::string_view text, Index most,
                       Index& lines) {
  if (header.type.kind == 'i') return EntryParser<std::int64_t>(header, text).all(most, lines);
  if (header.type.kind == 'u') return EntryParser<std::uint64_t>(header, text).all(most, lines);
  return EntryParser<double>(header, text).all(most, lines);
}

Nonzeros elements_of(const SparseHeader& header, Nonzeros entries, Index first) {
  const bool mirrors = header.mirror != Mirror::nothing;
  if (header.has_indices && !mirrors) return entries;
  Nonzeros elements(2, header.type.size, entries.count() * (mirrors ? 2 : 1));
  std::optional<ArrayPlaces> places;
  if (!header.has_indices && entries.count() > 0) places.emplace(header, first);
  with_file_type(header.type, [&]<class T>(T) {
    for (Index at = 0; at < entries.count(); ++at) {
      const Index* index = places ? places->place() : entries.index(at);
      elements.append(index, entries.value(at));
      if (mirrors && index[0] != index[1]) {
        elements.append(std::array{index[1], index[0]}.data(), entries.value(at));
        T& other = *reinterpret_cast<T*>(elements.value(elements.count() - 1));
        other = mirrored(other, header.mirror);
      }
      if (places) places->advance();
    }
  });
  return elements;
}

Element type_in_a_file(Element number) {
  if (number.is_inexact()) return promoted(number, element_of<double>());
  return number == element_of<std::uint64_t>() ? number : element_of<std::int64_t>();
}

void check_fit(SparseFormat format, int order, Element type) {
  if (!type.is_number()) throw InputError("a Matrix Market or FROSTT file holds only numbers");
  if (format == SparseFormat::frostt && type.kind == 'c')
    throw InputError("a FROSTT file cannot hold complex numbers\nWrite a .mtx or .npy file.");
  if (format == SparseFormat::matrix_market && order > 2)
    throw InputError(fmt::format(
        "a Matrix Market file cannot hold a tensor of {} modes\nWrite a .tns or .npy file.",
        order));
}

std::string format_sparse_header(SparseFormat format, const Shape& shape, Element type,
                                 Index entries) {
  if (format == SparseFormat::frostt) return "";
  constexpr std::array kFields{"real", "complex", "integer", "unsigned-integer"};
  return fmt::format("%%MatrixMarket matrix coordinate {} general\n{} {} {}\n",
                     kFields[std::string_view("fciu").find(type.kind)],
                     shape.empty() ? 1 : shape[0], shape.size() < 2 ? 1 : shape[1], entries);
}

std::string format_entries(SparseFormat format, const Nonzeros& entries, Element type) {
  const int order = format == SparseFormat::frostt ? entries.order() : 2;
  std::string text;
  std::vector<char> line(static_cast<std::size_t>(order + 2) * 32);
  with_file_type(type, [&]<class T>(T) {
    for (Index at = 0; at < entries.count(); ++at) {
      char* end = line.data();
      const auto put = [&](auto number) { end = fmt::format_to(end, FMT_COMPILE("{} "), number); };
      for (int mode = 0; mode < order; ++mode)
        put(mode < entries.order() ? entries.index(at)[mode] + 1 : 1);
      const T& value = *reinterpret_cast<const T*>(entries.value(at));
      if constexpr (std::is_arithmetic_v<T>) {
        put(value);
      } else {
        put(value.real());
        put(value.imag());
      }
      end[-1] = '\n';
      text.append(line.data(), end);
    }
  });
  return text;
}

}  // namespace redist::detail
