// What the two targets for sparse files do.
#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "fuzz/target.hpp"
#include "io/sparse_scan.hpp"

/// The indices must be within the shape, and the elements must read back the same.
inline void fuzz_sparse_file(std::string_view input, const std::string& ending) try {
  using namespace redist::detail;
  const std::string path =
      std::filesystem::temp_directory_path() / ("redist-fuzz-" + std::to_string(getpid()) + ending);
  const SparseFormat format = sparse_format_of(path).value();
  const auto rewritten = [&](std::string_view text, Shape& largest, SparseFile& file) {
    std::ofstream(path, std::ios::binary) << text;
    const std::shared_ptr<void> removal(nullptr, [&](void*) { unlink(path.c_str()); });
    SparseScan scan(path, {});
    std::string entries;
    file = scan_sparse_file(path, {}, [&](const Nonzeros& some) {
      note_largest(some, largest);
      entries += format_entries(format, some, scan.header().type);
    });
    return format_sparse_header(format, file.shape, file.type, file.count) + entries;
  };
  Shape largest;
  SparseFile file;
  std::string text;
  try {
    text = rewritten(input, largest, file);
  } catch (const redist::InputError&) {
    return;
  }
  for (std::size_t mode = 0; mode < largest.size(); ++mode)
    require(largest[mode] < file.shape[mode]);
  require(rewritten(text, largest, file) == text);
} catch (const std::exception&) {
  require(false);
}
