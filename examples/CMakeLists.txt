function(add_example name source ranks)
  add_executable(${name} ${source})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  target_link_libraries(${name} PRIVATE redist::redist ${ARGN})
  add_mpi_test(example.${name} ${ranks} $<TARGET_FILE:${name}>)
endfunction()

add_example(first_move first_move.cpp 8)
add_example(row_major_host row_major_host.cpp 6)
add_example(fft_pencils fft_pencils.cpp 6)
add_example(from_c from_c.c 3)
if(SCALAPACK_LIBRARY)
  add_example(scalapack_round_trip scalapack_round_trip.cpp 6 "${SCALAPACK_LIBRARY}")
endif()
add_example(first_steps first_steps.cpp 4 redist::contract)
add_example(contraction contraction.cpp 4 redist::contract)
add_example(algebras algebras.cpp 4 redist::contract)
add_example(symmetry symmetry.cpp 4 redist::contract)
add_example(spin_chain spin_chain.cpp 4 redist::contract)
# It needs a file, so the test of docs/out-of-core.md runs it.
add_executable(large_files large_files.cpp)
target_link_libraries(large_files PRIVATE redist::contract)

find_package(ZLIB REQUIRED)
add_library(chemistry STATIC chemistry/diis.cpp chemistry/fcidump.cpp chemistry/fock.cpp chemistry/lines.cpp
                             chemistry/occupations.cpp chemistry/reference.cpp)
target_include_directories(chemistry PUBLIC .)
target_link_libraries(chemistry PUBLIC redist::contract fmt::fmt PRIVATE ZLIB::ZLIB)

add_library(ccsd_problem STATIC ccsd/problem.cpp)
target_link_libraries(ccsd_problem PUBLIC chemistry)
add_executable(ccsd ccsd/main.cpp)
target_link_libraries(ccsd PRIVATE ccsd_problem redist_mpi_cli)

add_library(coupled_cluster_problem STATIC coupled_cluster/integrals.cpp coupled_cluster/spaces.cpp)
target_link_libraries(coupled_cluster_problem PUBLIC chemistry redist_internals)
add_executable(coupled-cluster coupled_cluster/main.cpp coupled_cluster/memory.cpp coupled_cluster/molecule.cpp
                               coupled_cluster/point_group.cpp)
target_link_libraries(coupled-cluster PRIVATE coupled_cluster_problem redist_mpi_cli)
