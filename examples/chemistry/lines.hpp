// A text file as Fortran reads it, gzipped or not.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

struct gzFile_s;

namespace chemistry {

class Lines {
 public:
  /// These all throw redist::InputError.
  explicit Lines(const std::string& path);

  /// The next line's words, in upper case, until the next call; none at the end of the file. Commas
  /// part words as spaces do, and "=" and "/" are words. Blank lines and comments are skipped.
  const std::vector<std::string_view>& next();
  /// With the path and the line.
  [[noreturn]] void fail(const std::string& cause) const;

 private:
  /// EOF at the end.
  int peek();
  bool read_line();

  std::string path_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> file_;
  std::vector<char> bytes_;
  std::size_t taken_ = 0;
  long number_ = 0;
  std::string line_;
  std::vector<std::string_view> words_;
};

}  // namespace chemistry
