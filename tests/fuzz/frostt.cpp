#include "fuzz/sparse_file.hpp"

void fuzz(std::string_view input) { fuzz_sparse_file(input, ".tns"); }
