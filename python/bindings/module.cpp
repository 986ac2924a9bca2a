#include <mpi.h>

#include <array>

#include "bindings.hpp"
#include "redist/error.hpp"

namespace redist::python {
namespace {

#if defined(OPEN_MPI)
constexpr const char* kMpiFamily = "openmpi";
#elif defined(MPICH)
constexpr const char* kMpiFamily = "mpich";
#else
constexpr const char* kMpiFamily = "";
#endif

std::string mpi_library_version() {
  // Another MPI's function may answer, and that may write more.
  std::array<char, 1 << 14> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  return text.data();
}

void translate(const std::exception_ptr& failure, void* /*payload*/) {
  try {
    std::rethrow_exception(failure);
  } catch (const InputError& error) {
    PyErr_SetObject(PyExc_ValueError,
                    nb::bytes(error.what()).attr("decode")("utf-8", "replace").ptr());
  }
}

}  // namespace
}  // namespace redist::python

NB_MODULE(_core, module) {  // NOLINT(performance-unnecessary-value-param)
  namespace python = redist::python;
  // Objects may outlive the interpreter's last collection.
  nanobind::set_leak_warnings(false);
  nanobind::register_exception_translator(python::translate);
  module.attr("version") = REDIST_VERSION;
  module.attr("mpi_family") = python::kMpiFamily;
  module.def("mpi_library_version", python::mpi_library_version);
  python::bind_arrays(module);
  python::bind_layouts(module);
  python::bind_moves(module);
  python::bind_tensors(module);
  python::bind_statements(module);
  python::bind_commands(module);
}
