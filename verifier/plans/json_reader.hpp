// Takes values out of JSON, with errors that say where they are.
#pragma once

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <optional>

#include "redist/error.hpp"
#include "support/scanner.hpp"

namespace redist::verifier {

class JsonReader {
 public:
  /// `value` must outlive this.
  explicit JsonReader(const nlohmann::json& value, std::string path = {})
      : value_(&value), path_(std::move(path)) {}

  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("{}: {}", path_.empty() ? "the plan" : path_, cause));
  }

  std::optional<JsonReader> find(const std::string& key) const {
    if (!value_->is_object()) fail("expected an object");
    const auto found = value_->find(key);
    if (found == value_->end()) return std::nullopt;
    return JsonReader(*found, (path_.empty() ? "" : path_ + ".") + detail::printable(key, 40));
  }

  JsonReader operator[](const std::string& key) const {
    const std::optional<JsonReader> found = find(key);
    if (!found) fail(fmt::format("the key '{}' is missing", key));
    return *found;
  }

  std::vector<std::string> keys() const {
    if (!value_->is_object()) fail("expected an object");
    std::vector<std::string> all;
    for (const auto& entry : value_->items()) all.push_back(entry.key());
    return all;
  }

  /// A misspelt key would otherwise pass for one that is left out.
  void allow_only(std::initializer_list<std::string_view> known) const {
    for (const std::string& key : keys()) {
      if (std::find(known.begin(), known.end(), key) == known.end())
        fail(fmt::format("unknown key '{}'", detail::printable(key, 40)));
    }
  }

  bool is_list() const { return value_->is_array(); }

  std::vector<JsonReader> items() const {
    if (!is_list()) fail("expected a list");
    std::vector<JsonReader> all;
    for (const nlohmann::json& item : *value_)
      all.emplace_back(item, fmt::format("{}[{}]", path_, all.size()));
    return all;
  }

  std::vector<JsonReader> items(std::size_t count) const {
    std::vector<JsonReader> all = items();
    if (all.size() != count) fail(fmt::format("expected {} entries, not {}", count, all.size()));
    return all;
  }

  template <class Number = detail::Index>
  Number number(detail::Index least, detail::Index most) const {
    const bool fits = value_->is_number_integer() &&
                      (!value_->is_number_unsigned() || value_->get<std::uint64_t>() >> 63U == 0);
    if (!fits || value_->get<detail::Index>() < least || value_->get<detail::Index>() > most)
      fail(fmt::format("expected a whole number from {} to {}", least, most));
    return value_->get<Number>();
  }

  template <class Number = detail::Index>
  std::vector<Number> numbers(detail::Index least, detail::Index most) const {
    std::vector<Number> all;
    for (const JsonReader& item : items()) all.push_back(item.number<Number>(least, most));
    return all;
  }

  const std::string& text() const {
    if (!value_->is_string()) fail("expected text");
    return value_->get_ref<const std::string&>();
  }

  /// Adds this place to what `work` throws.
  template <class Work>
  auto blame(const Work& work) const {
    try {
      return work();
    } catch (const InputError& error) {
      fail(error.what());
    }
  }

 private:
  const nlohmann::json* value_;
  std::string path_;
};

}  // namespace redist::verifier
