#include "fcidump.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>

namespace chemistry {
namespace {

constexpr int kMostOrbitals = 1000;
/// Sums of many then stay finite.
constexpr double kLargestValue = 1e100;
constexpr std::size_t kMostHeaderWords = 10000;
/// Alpha-alpha, beta-beta and alpha-beta; then the one-electron ones.
constexpr std::array<std::array<int, 2>, 5> kSpinsOfBlocks{
    {{kAlpha, kAlpha}, {kBeta, kBeta}, {kAlpha, kBeta}, {kAlpha, kAlpha}, {kBeta, kBeta}}};
constexpr int kTwoElectronBlocks = 3;

using Words = std::vector<std::string_view>;
using Namelist = std::map<std::string, std::vector<std::string>>;

template <class Number>
std::optional<Number> number_in(std::string_view word) {
  if (word.starts_with('+')) word.remove_prefix(1);
  Number value{};
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  return error == std::errc() && end == word.data() + word.size() ? std::optional(value)
                                                                  : std::nullopt;
}

/// Fortran writes 1.0D-03, and drops the letter before a three-digit exponent.
std::optional<double> real_in(std::string_view text) {
  std::optional<double> value = number_in<double>(text);
  if (!value) {
    std::string word(text);
    std::replace(word.begin(), word.end(), 'D', 'E');
    const std::size_t sign = word.find_last_of("+-");
    if (sign != std::string::npos && sign > 0 && word[sign - 1] != 'E') word.insert(sign, "E");
    if (const auto wide = number_in<long double>(word)) value = static_cast<double>(*wide);
  }
  return value && std::abs(*value) < kLargestValue ? value : std::nullopt;
}

/// "4*0" is four zeros. A word with a count past `most` stays as it is.
template <class Word>
void append_repeated(std::vector<Word>& words, std::string_view word, int most) {
  const std::size_t star = word.find('*');
  const int count =
      star == std::string::npos ? 0 : number_in<int>(word.substr(0, star)).value_or(0);
  const bool repeats = count >= 1 && count <= most;
  words.insert(words.end(), repeats ? count : 1, Word(repeats ? word.substr(star + 1) : word));
}

Namelist read_namelist(Lines& lines) {
  std::vector<std::string> words;
  const auto is_end = [](const std::string& word) {
    return word == "/" || word == "&END" || word == "$END" || word == "$" || word == "&";
  };
  for (std::size_t seen = 0;
       std::none_of(words.begin() + static_cast<int>(seen), words.end(), is_end);) {
    const Words& more = lines.next();
    if (words.empty() && (more.empty() || (more[0] != "&FCI" && more[0] != "$FCI")))
      lines.fail("this is not an FCIDUMP file: it does not start with &FCI");
    if (more.empty() || words.size() > kMostHeaderWords)
      lines.fail("the header has no end: &END or /");
    seen = words.size();
    words.insert(words.end(), more.begin(), more.end());
  }
  Namelist values;
  std::vector<std::string>* list = nullptr;
  for (std::size_t word = 1; !is_end(words[word]); ++word) {
    if (words[word + 1] == "=") {
      list = &(values[words[word++]] = {});
    } else if (list != nullptr && list->size() < kMostHeaderWords) {
      append_repeated(*list, words[word], 2 * kMostOrbitals);
    }
  }
  return values;
}

bool is_set(const Namelist& values, const std::string& key) {
  return values.contains(key) && !values.at(key).empty() &&
         values.at(key)[0].find_first_of("T123456789") <= 1;
}

void refuse_complex_orbitals(const Namelist& values, const Lines& lines) {
  if (is_set(values, "TREL"))
    lines.fail("the integrals are relativistic; only real orbitals of one spin each can be used");
  const auto is_zero = [](const std::string& word) { return number_in<int>(word) == 0; };
  const auto momenta = values.find("SYMLZ");
  if (momenta != values.end() &&
      !std::all_of(momenta->second.begin(), momenta->second.end(), is_zero))
    lines.fail(
        "the file has SYMLZ, so its orbitals are complex and its integrals have only four-fold "
        "symmetry; write it with real orbitals");
}

void read_labels(const Namelist& values, Header& header) {
  if (!values.contains("ORBSYM")) return;
  std::vector<int> labels;
  for (const std::string& word : values.at("ORBSYM"))
    labels.push_back(number_in<int>(word).value_or(-1));
  const bool has_one_a_spin =
      header.form == Header::Form::interleaved && std::ssize(labels) == 2L * header.orbitals;
  header.has_unusable_labels = (!has_one_a_spin && std::ssize(labels) != header.orbitals) ||
                               *std::min_element(labels.begin(), labels.end()) < 0;
  for (int orbital = 0; orbital < header.orbitals && !header.has_unusable_labels; ++orbital) {
    for (const int spin : {kAlpha, kBeta})
      header.labels[spin].push_back(labels[has_one_a_spin ? 2 * orbital + spin : orbital]);
  }
}

Header read_header(Lines& lines) {
  const Namelist values = read_namelist(lines);
  const auto whole = [&](const std::string& key) {
    if (!values.contains(key)) lines.fail("the header has no " + key);
    const auto number = values.at(key).empty() ? std::nullopt : number_in<int>(values.at(key)[0]);
    if (!number) lines.fail(key + " is not a whole number");
    return *number;
  };
  refuse_complex_orbitals(values, lines);
  Header header;
  if (is_set(values, "UHF")) header.form = Header::Form::interleaved;
  if (is_set(values, "IUHF")) header.form = Header::Form::in_blocks;
  const int spins = header.form == Header::Form::interleaved ? 2 : 1;
  const int listed = whole("NORB");
  if (listed < 1 || listed > spins * kMostOrbitals)
    lines.fail(fmt::format("NORB is {}; it must be from 1 to {}", listed, spins * kMostOrbitals));
  if (listed % spins != 0)
    lines.fail(fmt::format("NORB is {}, but with UHF=.TRUE. it counts the orbitals of both spins",
                           listed));
  header.orbitals = listed / spins;
  const long electrons = whole("NELEC");
  if (electrons < 0 || electrons > 2L * header.orbitals)
    lines.fail(fmt::format("{} electrons do not fit {} orbitals", electrons, header.orbitals));
  const long unpaired = values.contains("MS2") ? whole("MS2") : electrons % 2;
  if ((electrons + unpaired) % 2 != 0 ||
      std::abs(unpaired) > std::min(electrons, 2L * header.orbitals - electrons))
    lines.fail(fmt::format("no open shell has NELEC={} and MS2={} in {} orbitals", electrons,
                           unpaired, header.orbitals));
  header.electrons = {static_cast<int>((electrons + unpaired) / 2),
                      static_cast<int>((electrons - unpaired) / 2)};
  read_labels(values, header);
  return header;
}

}  // namespace

std::array<Entry, 8> symmetric_copies(const Entry& entry) {
  std::array<Entry, 8> copies{};
  for (std::size_t number = 0; number < copies.size(); ++number) {
    Entry& copy = copies[number] = entry;
    auto& [p, q, r, s] = copy.index;
    if (number % 2 == 1) std::swap(p, q);
    if (number / 2 % 2 == 1) std::swap(r, s);
    if (number >= 4)
      copy = {entry.kind, entry.value, {r, s, p, q}, {entry.spins[1], entry.spins[0]}};
  }
  return copies;
}

Fcidump::Fcidump(const std::string& path) : lines_(path), header_(read_header(lines_)) {}

void Fcidump::require_closed_shell() const {
  const auto [alpha, beta] = header_.electrons;
  if (!header_.is_restricted())
    lines_.fail("the integrals are UHF; only restricted closed-shell orbitals can be used");
  if (alpha != beta)
    lines_.fail(
        fmt::format("this is an open shell (NELEC={}, MS2={}); only closed shells can be used",
                    alpha + beta, alpha - beta));
}

Entry Fcidump::entry_in(const Words& words) const {
  if (std::any_of(words.begin(), words.end(),
                  [](auto word) { return word.find('*') != std::string::npos; }) &&
      words.size() < 5) {
    Words all;
    for (const std::string_view word : words) append_repeated(all, word, 4);
    if (all != words) return entry_in(all);
  }
  if (words[0].starts_with('(') || words.size() == 6)
    lines_.fail("expected a real value and four indices; complex integrals cannot be used");
  const auto plain = [](std::string_view word) {
    return word.substr(word.starts_with("1*") ? 2 : 0);
  };
  const std::optional<double> value = real_in(plain(words[0]));
  if (words.size() != 5 || !value) lines_.fail("expected a finite value and four indices");
  const int listed = header_.orbitals * (header_.form == Header::Form::interleaved ? 2 : 1);
  std::array<int, 4> index{};
  for (int place = 0; place < 4; ++place) {
    const int number = number_in<int>(plain(words[place + 1])).value_or(-1);
    if (number < 0 || number > listed)
      lines_.fail(fmt::format("an index is not a whole number from 0 to NORB={}", listed));
    index[place] = number - 1;
  }
  const auto orbitals = std::find(index.begin(), index.end(), -1) - index.begin();
  if (orbitals == 3 || std::count(index.begin(), index.end(), -1) != 4 - orbitals)
    lines_.fail("these indices name no integral");
  return {orbitals == 4 ? Entry::Kind::two_electron : static_cast<Entry::Kind>(orbitals), *value,
          index};
}

bool Fcidump::take_interleaved(Entry& entry) const {
  const auto [p, q, r, s] = entry.index;
  if ((q >= 0 && p % 2 != q % 2) || r % 2 != s % 2) {
    if (entry.value == 0) return false;
    lines_.fail(
        "this integral joins an alpha and a beta orbital; with UHF=.TRUE., odd indices are alpha");
  }
  entry.spins = {std::max(p, 0) % 2, std::max(r, 0) % 2};
  for (int& index : entry.index) index = index < 0 ? index : index / 2;
  return true;
}

bool Fcidump::take_in_block(Entry& entry) {
  const int blocks = std::ssize(kSpinsOfBlocks);
  // It does not say of which spin.
  if (entry.kind == Entry::Kind::orbital_energy) return false;
  if (entry.kind == Entry::Kind::constant) {
    const bool is_constant = block_ == blocks || (block_ == blocks - 1 && entry.value != 0);
    block_ = std::min(block_ + 1, blocks);
    return is_constant;
  }
  if (block_ == blocks ||
      (entry.kind == Entry::Kind::two_electron) != (block_ < kTwoElectronBlocks))
    lines_.fail(
        "this integral is out of place; with IUHF=1, three blocks of two-electron integrals and "
        "two "
        "of one-electron ones each end with a line of zeros");
  entry.spins = kSpinsOfBlocks[block_];
  return true;
}

std::optional<Entry> Fcidump::next() {
  for (const Words* words = &lines_.next(); !words->empty(); words = &lines_.next()) {
    Entry entry = entry_in(*words);
    if ((header_.form == Header::Form::interleaved && !take_interleaved(entry)) ||
        (header_.form == Header::Form::in_blocks && !take_in_block(entry)))
      continue;
    has_entries_[static_cast<int>(entry.kind)][entry.spins[0]] = true;
    if (entry.kind == Entry::Kind::one_electron && entry.index[0] == entry.index[1])
      last_diagonals_[entry.spins[0]] = std::max(last_diagonals_[entry.spins[0]], entry.index[0]);
    return entry;
  }
  for (const Entry::Kind kind : {Entry::Kind::one_electron, Entry::Kind::two_electron}) {
    const auto [alpha, beta] = has_entries_[static_cast<int>(kind)];
    if (!alpha || (!beta && !header_.is_restricted()))
      lines_.fail("the file lacks its one- or two-electron integrals; it may be cut short");
  }
  // Writers end with the last orbital's one-electron integrals, and then the constant.
  for (const int last : last_diagonals_) {
    if (last >= 0 && last + 1 < header_.orbitals &&
        !has_entries_[static_cast<int>(Entry::Kind::constant)][kAlpha])
      lines_.fail(
          "the file lacks its last one-electron integrals and its constant; it may be cut short");
  }
  return std::nullopt;
}

}  // namespace chemistry
