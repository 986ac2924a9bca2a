// redist._core: the library's untyped layer, as it is. The package's Python checks the arguments.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

namespace redist::python {

namespace nb = nanobind;

/// For calls that communicate or take long, and touch no Python object.
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

void bind_arrays(nb::module_& module);
void bind_layouts(nb::module_& module);
void bind_moves(nb::module_& module);
void bind_tensors(nb::module_& module);
void bind_statements(nb::module_& module);
void bind_commands(nb::module_& module);

}  // namespace redist::python
