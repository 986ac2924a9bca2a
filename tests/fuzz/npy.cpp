#include "fuzz/target.hpp"
#include "io/npy_header.hpp"
#include "redist/error.hpp"

void fuzz(std::string_view input) {
  using namespace redist::detail;
  NpyHeader header;
  try {
    header = parse_npy_header(input, kUnbounded);
  } catch (const redist::InputError&) {
    return;
  }
  require(header.data_offset <= count_of(input) && header.data_bytes() >= 0);
  if (header.data_bytes() > kUnbounded / 2) return;
  const NpyHeader again = parse_npy_header(format_npy_header(header), kUnbounded);
  require(again.shape == header.shape && again.fortran_order == header.fortran_order &&
          again.dtype.descr() == header.dtype.descr());
}
