// FCIDUMP files: a Fortran namelist, then lines "value p q r s" with orbitals counted from 1.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "lines.hpp"

namespace chemistry {

inline constexpr int kAlpha = 0;
inline constexpr int kBeta = 1;
template <class T>
using BySpin = std::array<T, 2>;

struct Header {
  enum class Form {
    restricted,
    /// UHF, where odd indices are alpha and even ones beta.
    interleaved,
    /// UHF, with a block of lines for each pair of spins.
    in_blocks,
  };

  /// Of each spin.
  int orbitals = 0;
  BySpin<int> electrons{};
  Form form = Form::restricted;
  /// ORBSYM by orbital, as it is written; empty if the file has none, or not one for each.
  BySpin<std::vector<int>> labels{};
  bool has_unusable_labels = false;

  bool is_restricted() const { return form == Form::restricted; }
  bool is_closed_shell() const { return is_restricted() && electrons[kAlpha] == electrons[kBeta]; }
};

/// (pq|rs), with orbitals counted from 0. Symmetric copies may or may not be listed.
struct Entry {
  enum class Kind { constant, orbital_energy, one_electron, two_electron };

  Kind kind;
  double value;
  std::array<int, 4> index;
  /// Those of p and q, and of r and s. In a restricted file they are alpha, and stand for both.
  std::array<int, 2> spins{};
};

/// The eight orders in which a two-electron integral has the same value.
std::array<Entry, 8> symmetric_copies(const Entry& entry);

/// It throws redist::InputError with the line and the cause.
class Fcidump {
 public:
  explicit Fcidump(const std::string& path);

  const Header& header() const { return header_; }
  /// Throws, naming the cause, for UHF and for open shells.
  void require_closed_shell() const;
  /// Nothing at the end of the file.
  std::optional<Entry> next();

 private:
  Entry entry_in(const std::vector<std::string_view>& words) const;
  // They give it its spins, and return false if it is no integral.
  bool take_interleaved(Entry& entry) const;
  bool take_in_block(Entry& entry);

  Lines lines_;
  Header header_;
  /// How many blocks have ended.
  int block_ = 0;
  /// By kind and first spin.
  std::array<BySpin<bool>, 4> has_entries_{};
  /// The highest orbital with a one-electron integral on the diagonal.
  BySpin<int> last_diagonals_{-1, -1};
};

}  // namespace chemistry
