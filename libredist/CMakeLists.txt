include("${PROJECT_SOURCE_DIR}/cmake/rules.cmake")
embed_rules("${PROJECT_SOURCE_DIR}/rules")

# For this project's own targets: the headers that users do not see.
add_library(redist_internals INTERFACE)
target_include_directories(redist_internals INTERFACE src)
target_link_libraries(redist_internals INTERFACE fmt::fmt)

add_library(redist_core
  src/layout/distribution.cpp
  src/layout/mesh.cpp
  src/layout/mode_map.cpp
  src/layout/notation.cpp
  src/layout/overlap.cpp
  src/layout/partition.cpp
  src/layout/scanner.cpp
  src/rules/arrangement.cpp
  src/rules/matcher.cpp
  src/rules/pattern_parser.cpp
  src/rules/routes.cpp
  src/rules/rule.cpp
  src/rules/rule_file.cpp
  embedded_rules.cpp
  src/plan/constructions.cpp
  src/plan/direct.cpp
  src/plan/frames.cpp
  src/plan/plan.cpp
  src/plan/planner.cpp
  src/plan/problem.cpp
  src/plan/report.cpp
  src/plan/rule_graph.cpp
  src/plan/search.cpp
  src/copy/aliasing.cpp
  src/copy/arithmetic_kernels.cpp
  src/copy/copier.cpp
  src/copy/fan_kernels.cpp
  src/copy/move_kernels.cpp
  src/exec/leg.cpp
  src/exec/packer.cpp
  src/exec/schedule.cpp
  src/exec/slabs.cpp
  src/io/npy_header.cpp
  src/io/pending_output.cpp)
add_library(redist::core ALIAS redist_core)
target_include_directories(redist_core
  PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>" PRIVATE src)
target_compile_features(redist_core PUBLIC cxx_std_20)
target_link_libraries(redist_core PRIVATE fmt::fmt hwy::hwy tomlplusplus::tomlplusplus)
# Fused multiply-add would make results depend on the instruction set.
set_source_files_properties(src/copy/arithmetic_kernels.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

add_library(redist
  src/exec/buffer.cpp
  src/exec/communicator.cpp
  src/exec/engine.cpp
  src/exec/grid_state.cpp
  src/exec/interface.cpp
  src/exec/mpi_channel.cpp
  src/exec/shared_memory_channel.cpp
  src/exec/shared_segment.cpp
  src/exec/stage.cpp
  src/io/file.cpp
  src/io/npy_tensor.cpp)
add_library(redist::redist ALIAS redist)
target_include_directories(redist PRIVATE src)
target_link_libraries(redist PUBLIC redist::core MPI::MPI_CXX PRIVATE fmt::fmt)
