#include "dropin/next_library.hpp"

#include <dlfcn.h>
#include <link.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "scalapack/blacs.h"

namespace redist::detail {
namespace {

const void* library_of(const void* address) {
  Dl_info info{};
  dladdr(address, &info);
  return info.dli_fbase;
}

std::vector<std::string> loaded_libraries() {
  std::vector<std::string> paths;
  dl_iterate_phdr(
      [](dl_phdr_info* library, std::size_t, void* all) {
        static_cast<std::vector<std::string>*>(all)->emplace_back(library->dlpi_name);
        return 0;
      },
      &paths);
  return paths;
}

}  // namespace

void* next_function(const char* name) {
  if (void* next = dlsym(RTLD_NEXT, name)) return next;
  // An interpreter loads a module's libraries where RTLD_NEXT does not look.
  static const int kHere = 0;
  for (const std::string& path : loaded_libraries()) {
    void* library = dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD);
    if (library == nullptr) continue;
    void* found = dlsym(library, name);
    if (found != nullptr && library_of(found) != library_of(&kHere)) return found;
    dlclose(library);
  }
  (void)std::fprintf(stderr,
                     "libredist_dropin: error: no other library has %s\nLink the program with a "
                     "shared ScaLAPACK, after the drop-in.\n",
                     name);
  std::_Exit(1);
}

}  // namespace redist::detail

// The drop-in does not export these.
#define REDIST_NEXT(name) \
  static const auto next = reinterpret_cast<decltype(&(name))>(redist::detail::next_function(#name))

void Cblacs_gridinfo(int context, int* rows, int* columns, int* my_row, int* my_column) {
  REDIST_NEXT(Cblacs_gridinfo);
  next(context, rows, columns, my_row, my_column);
}

void Cblacs_get(int context, int what, int* value) {
  REDIST_NEXT(Cblacs_get);
  next(context, what, value);
}

MPI_Comm Cblacs2sys_handle(int system_context) {
  REDIST_NEXT(Cblacs2sys_handle);
  return next(system_context);
}
