find_package(benchmark REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)

add_library(redist_bench_parts STATIC bare_exchange.cpp calibrate.cpp cases.cpp measure.cpp workload.cpp)
target_link_libraries(redist_bench_parts PUBLIC redist_mpi_cli redist::contract)

add_executable(redist-bench
  contractions.cpp library_contenders.cpp min_plus.cpp plain_contenders.cpp product.cpp redist_bench.cpp
  results.cpp sparse_cases.cpp sparse_peer.cpp sweep.cpp)
target_link_libraries(redist-bench PRIVATE redist_bench_parts ccsd_problem coupled_cluster_problem
                                           nlohmann_json::nlohmann_json)

add_executable(redist-cluster-bench cluster_bench.cpp)
target_link_libraries(redist-cluster-bench PRIVATE redist_bench_parts)

# Debian builds FFTW's MPI library for Open MPI only.
find_library(FFTW_MPI_LIBRARY fftw3_mpi)
find_library(FFTW_LIBRARY fftw3)
if(SCALAPACK_LIBRARY AND REDIST_BUILD_SCALAPACK AND FFTW_MPI_LIBRARY AND FFTW_LIBRARY AND NOT MPI_CXX_LIBRARIES MATCHES mpich)
  target_sources(redist-bench PRIVATE peer_contenders.cpp)
  target_compile_definitions(redist-bench PRIVATE REDIST_BENCH_PEERS)
  target_link_libraries(redist-bench PRIVATE redist::scalapack "${SCALAPACK_LIBRARY}" "${FFTW_MPI_LIBRARY}" "${FFTW_LIBRARY}")
else()
  message(STATUS "redist-bench will not time ScaLAPACK and FFTW")
endif()

find_library(GRAPHBLAS_LIBRARY graphblas)
find_path(GRAPHBLAS_INCLUDE_DIR GraphBLAS.h PATH_SUFFIXES suitesparse)
if(GRAPHBLAS_LIBRARY AND GRAPHBLAS_INCLUDE_DIR)
  target_compile_definitions(redist-bench PRIVATE REDIST_BENCH_GRAPHBLAS)
  target_include_directories(redist-bench SYSTEM PRIVATE "${GRAPHBLAS_INCLUDE_DIR}")
  target_link_libraries(redist-bench PRIVATE "${GRAPHBLAS_LIBRARY}")
else()
  message(STATUS "redist-bench will not time GraphBLAS")
endif()

add_executable(redist-kernel-bench kernel_bench.cpp)
target_link_libraries(redist-kernel-bench PRIVATE redist::core redist_internals benchmark::benchmark)

add_executable(redist-plan-bench plan_bench.cpp)
target_link_libraries(redist-plan-bench PRIVATE redist_cli redist_verifier)

add_library(ccsd_model STATIC ccsd_model.cpp)
target_include_directories(ccsd_model PUBLIC .)
target_link_libraries(ccsd_model PUBLIC coupled_cluster_problem)
add_executable(redist-program-bench program_bench.cpp)
target_link_libraries(redist-program-bench PRIVATE ccsd_model redist_cli)
