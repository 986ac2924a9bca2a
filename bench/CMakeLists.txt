find_package(nlohmann_json 3.9 REQUIRED)

add_executable(redist-bench cases.cpp library_contenders.cpp measure.cpp redist_bench.cpp workload.cpp)
target_link_libraries(redist-bench PRIVATE redist_mpi_cli nlohmann_json::nlohmann_json)
