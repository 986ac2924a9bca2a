// What all the commands share: options, --help, --version and exit statuses.
#pragma once

#include <boost/program_options.hpp>
#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace redist::cli {

namespace po = boost::program_options;

inline constexpr int kSuccess = 0;
inline constexpr int kFailure = 1;
inline constexpr int kBadInput = 2;
inline constexpr int kUndecided = 3;

struct Command {
  std::string_view name;
  /// Shown before and after the options by --help.
  std::string_view usage;
  std::string_view examples;
  po::options_description options{"Options", 100};
};

class Arguments {
 public:
  /// Throws InputError for unknown, repeated or incomplete options.
  Arguments(Command command, int argc, const char* const* argv);

  /// What to print instead of working, for --help and --version.
  const std::optional<std::string>& information() const { return information_; }
  const std::vector<std::string>& operands() const { return operands_; }
  bool has(const std::string& option) const { return values_.count(option) != 0; }
  std::optional<std::string> text(const std::string& option) const;
  std::vector<std::string> texts(const std::string& option) const;
  /// One of `choices`, in any letter case; the first if the option is absent.
  std::string choice(const std::string& option, const std::vector<std::string>& choices) const;
  /// A number from `least` to `most`.
  std::optional<double> real(const std::string& option, double least, double most) const;
  std::optional<int> integer(const std::string& option, int least, int most) const;

  /// Applies `parse` to the option's text, if any, and names the option in its errors.
  template <class Parse>
  auto parsed(const std::string& option, const Parse& parse) const {
    std::optional<decltype(parse(std::string()))> result;
    if (const auto value = text(option)) naming(option, [&] { result = parse(*value); });
    return result;
  }

 private:
  static void naming(const std::string& option, const std::function<void()>& work);

  po::variables_map values_;
  std::vector<std::string> operands_;
  std::optional<std::string> information_;
};

/// An option's value: one text, shown as `placeholder` in the help.
po::value_semantic* takes(const char* placeholder);

/// "512MiB", "2G", "1.5 GB". K, M, G and T alone are powers of 1024, like KiB; KB is 1000.
std::int64_t parse_bytes(const std::string& text);

/// Writes to stdout, and throws if that fails.
void print(std::string_view text);
int exit_status(const std::exception& error);
void print_warning(const std::string& text);
void print_error(const std::exception& error);
/// Runs `body`, and turns what it throws into a message and an exit status.
int guarded(const std::function<int()>& body);

}  // namespace redist::cli
