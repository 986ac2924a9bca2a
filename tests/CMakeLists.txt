find_package(Boost REQUIRED COMPONENTS program_options)
find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
include(GoogleTest)

add_library(redist_test_support STATIC support/generators.cpp support/reference.cpp support/rule_cases.cpp)
target_include_directories(redist_test_support PUBLIC .)
target_link_libraries(redist_test_support PUBLIC redist::core redist_internals GTest::gtest)
target_compile_definitions(redist_test_support PUBLIC REDIST_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# Tests compile much faster this way, and expected values round as the formulas are written.
target_compile_options(redist_test_support PUBLIC $<$<NOT:$<CONFIG:Debug>>:-O1> -ffp-contract=off)

function(add_gtest name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name}-tests ${arg_SOURCES})
  set_target_properties(${name}-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  target_link_libraries(${name}-tests PRIVATE redist_test_support ${arg_LIBRARIES})
  if(NOT name MATCHES "mpi|cli")
    gtest_discover_tests(${name}-tests TEST_PREFIX "${name}." DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 600)
  endif()
endfunction()

add_gtest(unit
  SOURCES unit/definition_test.cpp unit/node_limits_test.cpp unit/notation_test.cpp unit/ownership_test.cpp
          unit/planner_test.cpp unit/rule_file_test.cpp unit/slips_test.cpp unit/verifier_test.cpp
  LIBRARIES GTest::gtest_main redist_definition redist_verifier)

add_gtest(property
  SOURCES property/blocked_plans_test.cpp property/blocked_search.cpp
          property/certificate_test.cpp property/cluster_test.cpp property/copy_test.cpp property/direct_test.cpp property/exhaustive_search.cpp
          property/layout_test.cpp property/main.cpp property/planner_test.cpp
          property/generated_rules.cpp property/matcher_test.cpp property/rule_checks.cpp
          property/rules_test.cpp property/verifier_test.cpp property/weave_test.cpp
  LIBRARIES rapidcheck hwy::hwy redist_verifier)

add_library(redist_mpi_test_main OBJECT mpi/main.cpp mpi/spy.cpp)
target_link_libraries(redist_mpi_test_main PUBLIC redist_test_support redist::redist)

add_gtest(mpi
  SOURCES mpi/c_interface_test.cpp mpi/elements_test.cpp mpi/field_cases_test.cpp mpi/grids_test.cpp
          mpi/guest_test.cpp mpi/interface_test.cpp mpi/methods_test.cpp mpi/npy_test.cpp
          mpi/placement_test.cpp mpi/rules_test.cpp mpi/shared_tiles_test.cpp mpi/single_calls_test.cpp
          mpi/spellings_test.cpp
  LIBRARIES redist_mpi_test_main redist_verifier)
foreach(ranks 1 2 3 4 6 8 12)
  add_mpi_test(mpi.${ranks}-ranks ${ranks} $<TARGET_FILE:mpi-tests> --gtest_brief=1)
endforeach()

# Over libfabric, MPI sends only while it is called, as on most real networks.
execute_process(COMMAND ompi_info --parsable OUTPUT_VARIABLE mpi_components ERROR_QUIET)
if(mpi_components MATCHES "mca:mtl:ofi" AND NOT MPI_CXX_LIBRARIES MATCHES mpich)
  add_mpi_test(mpi.libfabric 2 --mca pml cm --mca mtl ofi -x FI_TCP_IFACE=lo
               --mca mtl_ofi_provider_include "tcp$<SEMICOLON>ofi_rxm" -x "FI_PROVIDER=tcp$<SEMICOLON>ofi_rxm"
               -x REDIST_TEST_EFFORT=0.1 $<TARGET_FILE:mpi-tests> --gtest_brief=1
               --gtest_filter=Guest.*:Interface.*:Methods.*:Npy.*)
endif()

add_gtest(mpi-contract SOURCES mpi/algebra_language_test.cpp mpi/algebra_test.cpp mpi/contraction_test.cpp
                               mpi/c_contraction_test.cpp mpi/files_test.cpp mpi/language_test.cpp
          LIBRARIES redist_mpi_test_main redist::contract)
foreach(ranks 1 2 3 4 6 8)
  add_mpi_test(contract.${ranks}-ranks ${ranks} $<TARGET_FILE:mpi-contract-tests> --gtest_brief=1)
endforeach()
add_mpi_test(contract.9-ranks 9 $<TARGET_FILE:mpi-contract-tests> --gtest_brief=1 --gtest_filter=Files.Any*)
if(REDIST_OPENMP)
  target_link_libraries(mpi-contract-tests PRIVATE OpenMP::OpenMP_CXX)
  set(openmp_blas "/usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/openblas-openmp")
  if(EXISTS "${openmp_blas}")
    add_mpi_test(contract.openmp-blas 1 env "LD_LIBRARY_PATH=${openmp_blas}" OMP_NUM_THREADS=2
                 $<TARGET_FILE:mpi-contract-tests> --gtest_brief=1 --gtest_filter=Language.*)
  endif()
endif()

add_gtest(mpi-packed SOURCES mpi/packed_statement_test.cpp mpi/packed_storage_test.cpp
          LIBRARIES redist_mpi_test_main redist::contract)
add_gtest(mpi-sector SOURCES mpi/sector_statement_test.cpp mpi/sector_storage_test.cpp
          LIBRARIES redist_mpi_test_main redist::contract)
add_gtest(mpi-sparse SOURCES mpi/sparse_statement_test.cpp mpi/sparse_storage_test.cpp
          LIBRARIES redist_mpi_test_main redist::contract hwy::hwy)
foreach(ranks 1 2 3 4 6)
  add_mpi_test(sparse.${ranks}-ranks ${ranks} $<TARGET_FILE:mpi-sparse-tests> --gtest_brief=1)
  add_mpi_test(packed.${ranks}-ranks ${ranks} $<TARGET_FILE:mpi-packed-tests> --gtest_brief=1)
  add_mpi_test(sectors.${ranks}-ranks ${ranks} $<TARGET_FILE:mpi-sector-tests> --gtest_brief=1)
endforeach()

add_gtest(contract SOURCES unit/contraction_test.cpp unit/local_product_test.cpp unit/out_of_core_test.cpp
          LIBRARIES GTest::gtest_main ccsd_model hwy::hwy)

add_gtest(mpi-slow SOURCES mpi/slow_test.cpp LIBRARIES redist_mpi_test_main)
add_mpi_test(slow.2-ranks 2 $<TARGET_FILE:mpi-slow-tests> CONFIGURATIONS slow)

if(SCALAPACK_LIBRARY AND REDIST_BUILD_SCALAPACK)
  add_gtest(mpi-scalapack SOURCES mpi/scalapack_test.cpp
            LIBRARIES redist_mpi_test_main redist::scalapack "${SCALAPACK_LIBRARY}")
  add_gtest(mpi-dropin SOURCES mpi/dropin_test.cpp
            LIBRARIES redist_mpi_test_main redist::dropin "${SCALAPACK_LIBRARY}" ${CMAKE_DL_LIBS})
  foreach(ranks 1 4 6)
    add_mpi_test(scalapack.${ranks}-ranks ${ranks} $<TARGET_FILE:mpi-scalapack-tests>)
    add_mpi_test(dropin.${ranks}-ranks ${ranks} $<TARGET_FILE:mpi-dropin-tests>)
  endforeach()
endif()

if(MPI_Fortran_FOUND)
  add_executable(fortran-tests mpi/fortran_test.f90)
  set_target_properties(fortran-tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  target_link_libraries(fortran-tests PRIVATE redist::fortran MPI::MPI_Fortran)
  add_mpi_test(fortran.4-ranks 4 $<TARGET_FILE:fortran-tests>)
endif()

if(REDIST_INSTALL AND NOT REDIST_SANITIZE)
  add_launching_test(package.installed "${CMAKE_CURRENT_SOURCE_DIR}/package/run" installed "${PROJECT_BINARY_DIR}")
  add_launching_test(package.configured "${CMAKE_CURRENT_SOURCE_DIR}/package/run" configured)
endif()

add_gtest(cli
  SOURCES cli/cluster_command_test.cpp cli/plan_command_test.cpp cli/run_command_test.cpp
  LIBRARIES GTest::gtest_main redist_cli nlohmann_json::nlohmann_json)
target_compile_definitions(cli-tests PRIVATE REDIST_BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
add_dependencies(cli-tests redist-plan redist-run redist-verify redist-bench)
add_launching_test(cli.commands $<TARGET_FILE:cli-tests> --gtest_brief=1)

# The first python3 on the path need not be the one that has NumPy.
foreach(python python3 /usr/bin/python3)
  execute_process(COMMAND ${python} -c "import networkx, numpy, scipy" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(NOT failed)
    set(numpy_python ${python})
    break()
  endif()
endforeach()
if(NOT numpy_python)
  message(WARNING "No python3 has NumPy, SciPy and NetworkX, so tests of the commands will fail.")
  set(numpy_python python3)
endif()
foreach(name numpy einsum algebras symmetry sparse_files sparse_examples out_of_core ordinary_files ccsd coupled_cluster picture verify
             certificate spellings resharding docs)
  add_launching_test(cli.${name} ${numpy_python} -B "${CMAKE_CURRENT_SOURCE_DIR}/cli/${name}_test.py")
  # These mostly wait for ranks to start and end, so scripts/test runs them beside each other.
  set_tests_properties(cli.${name} PROPERTIES RUN_SERIAL FALSE LABELS scripted)
  set_property(TEST cli.${name} APPEND PROPERTY ENVIRONMENT
               OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none)
endforeach()
get_filename_component(testers "${SCALAPACK_LIBRARY}" NAME_WE)
string(REPLACE "libscalapack-" "/usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/scalapack/" testers "${testers}-tests")
if(TARGET redist_dropin AND EXISTS "${testers}" AND NOT REDIST_SANITIZE)
  add_launching_test(dropin.testers ${numpy_python} -B "${CMAKE_CURRENT_SOURCE_DIR}/cli/scalapack_testers_test.py"
                     "${testers}" $<TARGET_FILE:redist_dropin>)
endif()
add_launching_test(cluster.hosts ${numpy_python} -B "${CMAKE_CURRENT_SOURCE_DIR}/cli/hosts_test.py" CONFIGURATIONS cluster)
add_library(redist_close_to_open MODULE cli/close_to_open.c)
target_compile_definitions(redist_close_to_open PRIVATE _GNU_SOURCE)
set_property(TEST cli.ordinary_files APPEND PROPERTY ENVIRONMENT
             "REDIST_CLOSE_TO_OPEN=$<TARGET_FILE:redist_close_to_open>")

if(REDIST_BUILD_PYTHON)
  set(python "${Python_EXECUTABLE}" -B)
  set(pytest ${python} -m pytest -q -p no:cacheprovider --color=no --tb=short)
  set(python_tests python.alone)
  add_launching_test(python.alone ${pytest} "${CMAKE_CURRENT_SOURCE_DIR}/python/alone")
  foreach(ranks RANGE 1 6)
    add_mpi_test(python.${ranks}-ranks ${ranks} ${pytest} "${CMAKE_CURRENT_SOURCE_DIR}/python/together")
    list(APPEND python_tests python.${ranks}-ranks)
  endforeach()
  foreach(name first_move fft_pencils reshard_weights sparse_cp)
    add_mpi_test(python.example.${name} 4 ${python} "${PROJECT_SOURCE_DIR}/examples/python/${name}.py")
    list(APPEND python_tests python.example.${name})
  endforeach()
  set_property(TEST ${python_tests} APPEND PROPERTY ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python" OPENBLAS_NUM_THREADS=1)
endif()

add_subdirectory(released)

add_test(NAME proofs.rules COMMAND redist-verify "${PROJECT_SOURCE_DIR}/rules")

# new_rule/ links these programs again, around a copy of rules/ that gains files.
set(relinked redist-plan property-tests mpi-tests)
set(settings "set(project \"${PROJECT_SOURCE_DIR}\")\nset(programs ${relinked})\n")
foreach(program IN LISTS relinked)
  string(APPEND settings "set(${program}_objects \"$<TARGET_OBJECTS:${program}>\")\n")
endforeach()
string(APPEND settings "list(APPEND mpi-tests_objects \"$<TARGET_OBJECTS:redist_mpi_test_main>\")\n")
foreach(library redist_test_support redist_verifier redist_plan_command redist_cli redist redist_core
                Boost::program_options GTest::gtest rapidcheck fmt::fmt hwy::hwy tomlplusplus::tomlplusplus ZLIB::ZLIB)
  string(APPEND settings "list(APPEND libraries \"$<TARGET_LINKER_FILE:${library}>\")\n")
endforeach()
string(APPEND settings "list(APPEND libraries \"${MPI_CXX_LIBRARIES}\" \"${pkgcfg_lib_Z3_z3}\" \"${OpenMP_CXX_LIBRARIES}\")\n")
file(GENERATE OUTPUT new_rule.cmake CONTENT "${settings}")
if(NOT REDIST_SANITIZE)
  add_launching_test(proofs.new-rule "${CMAKE_CURRENT_SOURCE_DIR}/new_rule/run"
                     "${CMAKE_CURRENT_BINARY_DIR}/new_rule.cmake" "${CMAKE_CXX_COMPILER}")
endif()
