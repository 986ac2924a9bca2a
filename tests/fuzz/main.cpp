// Under libFuzzer, the entry point. Otherwise a program that replays the files of a corpus.
#include <cstdint>
#include <filesystem>
#include <iostream>

#include "fuzz/target.hpp"
#include "support/scratch.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzz({reinterpret_cast<const char*>(data), size});
  return 0;
}

#ifndef REDIST_FUZZ
int main(int argc, char** argv) {
  int files = 0;
  for (int folder = 1; folder < argc; ++folder) {
    for (const auto& entry : std::filesystem::directory_iterator(argv[folder])) {
      std::cout << entry.path() << std::endl;
      fuzz(redist::testing::contents_of(entry.path()));
      ++files;
    }
  }
  return files > 0 ? 0 : 1;
}
#endif
