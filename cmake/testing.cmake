enable_testing()

set(test_environment "REDIST_MPIEXEC=${MPIEXEC_EXECUTABLE}" OMP_WAIT_POLICY=passive)
if(REDIST_SANITIZE)
  # MPI libraries keep memory until exit. Test programs without MPI do check for leaks.
  list(APPEND test_environment ASAN_OPTIONS=detect_leaks=0)
endif()

add_library(redist_yield_when_idle MODULE tests/mpi/yield_when_idle.c)
target_compile_definitions(redist_yield_when_idle PRIVATE _GNU_SOURCE)
target_link_libraries(redist_yield_when_idle PRIVATE ${CMAKE_DL_LIBS})
if(MPI_CXX_LIBRARIES MATCHES mpich AND NOT REDIST_SANITIZE)
  list(APPEND test_environment "LD_PRELOAD=$<TARGET_FILE:redist_yield_when_idle>")
endif()

# A test that starts MPI programs, or finds the built commands on its path.
function(add_launching_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES
    TIMEOUT 900
    # Ranks that wait for each other crawl beside a test that never yields its core.
    RUN_SERIAL TRUE
    ENVIRONMENT "${test_environment}"
    ENVIRONMENT_MODIFICATION "PATH=path_list_prepend:${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
endfunction()

function(add_mpi_test name ranks)
  add_launching_test(${name} "${PROJECT_SOURCE_DIR}/scripts/mpirun" -n ${ranks} ${ARGN})
endfunction()

# Debian builds ScaLAPACK once for each MPI.
if(MPI_CXX_LIBRARIES MATCHES mpich)
  find_library(SCALAPACK_LIBRARY NAMES scalapack-mpich scalapack)
else()
  find_library(SCALAPACK_LIBRARY NAMES scalapack-openmpi scalapack)
endif()
if(NOT SCALAPACK_LIBRARY)
  message(WARNING "ScaLAPACK was not found, so the comparisons with it are left out.")
endif()
