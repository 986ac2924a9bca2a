execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG QUIET)
if(NOT nanobind_FOUND OR NOT TARGET redist_plan_command OR NOT TARGET redist_contract)
  message(FATAL_ERROR "The Python module needs REDIST_BUILD_TOOLS, REDIST_BUILD_CONTRACT, and: pip install nanobind")
endif()

# nanobind's own sources get neither this project's warnings nor its unity build.
get_directory_property(warnings COMPILE_OPTIONS)
set_directory_properties(PROPERTIES COMPILE_OPTIONS "")
set(unity "${CMAKE_UNITY_BUILD}")
set(CMAKE_UNITY_BUILD OFF)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS bindings/arrays.cpp bindings/commands.cpp bindings/layouts.cpp
                    bindings/module.cpp bindings/moves.cpp bindings/spare_tiles.cpp bindings/statements.cpp bindings/tensors.cpp)
target_compile_options(_core PRIVATE ${warnings})
target_link_libraries(_core PRIVATE redist::contract redist_plan_command)
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
if(TARGET redist_verifier)
  target_link_libraries(_core PRIVATE redist_verifier)
  target_compile_definitions(_core PRIVATE REDIST_HAS_VERIFIER)
endif()

# The build folder has the whole package, for PYTHONPATH.
set(package "${CMAKE_CURRENT_BINARY_DIR}/redist")
set_target_properties(_core PROPERTIES UNITY_BUILD "${unity}" LIBRARY_OUTPUT_DIRECTORY "${package}")
file(MAKE_DIRECTORY "${package}")
file(GLOB modules CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/redist" redist/*.py)
foreach(module IN LISTS modules)
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/redist/${module}" "${package}/${module}" SYMBOLIC)
endforeach()

if(SKBUILD)
  # An MPI or a BLAS outside the system's folders is found where it was at build time.
  set_target_properties(_core ${redist_commands} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS _core DESTINATION redist)
  install(TARGETS ${redist_commands} DESTINATION "${SKBUILD_SCRIPTS_DIR}")
endif()
