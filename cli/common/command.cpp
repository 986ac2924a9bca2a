#include "command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <sstream>
#include <system_error>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::cli {
namespace {

using detail::lower_case;
using detail::printable;

/// Reads a number off the front of `text`.
std::optional<double> take_number(std::string_view& text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || !std::isfinite(value)) return std::nullopt;
  text.remove_prefix(end - text.data());
  return value;
}

}  // namespace

Arguments::Arguments(Command command, int argc, const char* const* argv) {
  command.options.add_options()("help,h", "show this help")("version", "show the version");
  try {
    // Abbreviations would break when a later release adds an option.
    const auto parsed =
        po::command_line_parser(argc, argv)
            .options(command.options)
            .style(po::command_line_style::default_style & ~po::command_line_style::allow_guessing)
            .run();
    operands_ = po::collect_unrecognized(parsed.options, po::include_positional);
    po::store(parsed, values_);
  } catch (const po::error& error) {
    throw InputError(fmt::format("{}\nSee {} --help.", printable(error.what()), command.name));
  }
  if (has("help")) {
    std::ostringstream options;
    options << command.options;
    information_ =
        fmt::format("{}\n\n{}\nExamples:\n{}\n", command.usage, options.str(), command.examples);
  } else if (has("version")) {
    information_ = fmt::format("{} {}\n", command.name, REDIST_VERSION);
  }
}

std::optional<std::string> Arguments::text(const std::string& option) const {
  if (!has(option)) return std::nullopt;
  return values_[option].as<std::string>();
}

std::vector<std::string> Arguments::texts(const std::string& option) const {
  return has(option) ? values_[option].as<std::vector<std::string>>() : std::vector<std::string>{};
}

std::string Arguments::choice(const std::string& option,
                              const std::vector<std::string>& choices) const {
  const std::string given = text(option).value_or(choices.front());
  if (std::find(choices.begin(), choices.end(), lower_case(given)) == choices.end()) {
    throw InputError(fmt::format("--{} cannot be '{}'\nThe choices are: {}.", option,
                                 printable(given, 40), fmt::join(choices, ", ")));
  }
  return lower_case(given);
}

std::optional<double> Arguments::real(const std::string& option, double least, double most) const {
  return parsed(option, [&](std::string_view rest) {
    const std::string shown = printable(rest, 40);
    const std::optional<double> value = take_number(rest);
    if (!value || !rest.empty() || *value < least || *value > most) {
      throw InputError(fmt::format("'{}' is not a number from {} to {}", shown, least, most));
    }
    return *value;
  });
}

std::optional<int> Arguments::integer(const std::string& option, int least, int most) const {
  const std::optional<double> value = real(option, least, most);
  if (!value) return std::nullopt;
  if (*value != std::floor(*value)) {
    throw InputError(fmt::format("--{}: {} is not a whole number", option, *value));
  }
  return static_cast<int>(*value);
}

void Arguments::naming(const std::string& option, const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    throw InputError(fmt::format("--{}: {}", option, error.what()));
  }
}

po::value_semantic* takes(const char* placeholder) {
  return po::value<std::string>()->value_name(placeholder);
}

std::int64_t parse_bytes(const std::string& text) {
  std::string plain = lower_case(text);
  std::erase(plain, ' ');
  std::string_view unit = plain;
  double bytes = take_number(unit).value_or(-1);
  const std::size_t power =
      unit.empty() ? std::string_view::npos : std::string_view("kmgtp").find(unit[0]);
  if (power != std::string_view::npos) {
    unit.remove_prefix(1);
    bytes *= std::pow(unit == "b" ? 1000.0 : 1024.0, static_cast<double>(power + 1));
    if (unit == "ib" || unit == "i") unit = {};
  }
  if (bytes < 0 || !(unit.empty() || unit == "b")) {
    throw InputError(
        fmt::format("'{}' is not a size\nA size looks like 512MiB or 2G.", printable(text, 40)));
  }
  if (bytes >= 0x1p63) throw InputError(fmt::format("{} overflows 64 bits", printable(text, 40)));
  return static_cast<std::int64_t>(bytes);
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw Error("cannot write to standard output: " + std::generic_category().message(errno));
  }
}

int exit_status(const std::exception& error) {
  return dynamic_cast<const InputError*>(&error) != nullptr ? kBadInput : kFailure;
}

void print_warning(const std::string& text) {
  (void)std::fprintf(stderr, "warning: %s\n", text.c_str());
}

void print_error(const std::exception& error) {
  const bool no_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
  (void)std::fprintf(stderr, "error: %s\n", no_memory ? "out of memory" : error.what());
}

int guarded(const std::function<int()>& body) {
  try {
    return body();
  } catch (const std::exception& error) {
    print_error(error);
    return exit_status(error);
  }
}

}  // namespace redist::cli
