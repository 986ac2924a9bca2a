find_package(Boost 1.71 REQUIRED COMPONENTS program_options)
find_package(nlohmann_json 3.9 REQUIRED)

add_library(redist_cli STATIC common/command.cpp common/planning_options.cpp)
target_link_libraries(redist_cli PUBLIC redist::core redist_internals Boost::program_options)
target_include_directories(redist_cli PUBLIC common)
target_compile_definitions(redist_cli PUBLIC REDIST_VERSION="${PROJECT_VERSION}")

add_executable(redist-plan redist-plan/main.cpp redist-plan/packing.cpp redist-plan/picture.cpp
                           redist-plan/picture_svg.cpp redist-plan/picture_text.cpp redist-plan/plan_output.cpp)
target_link_libraries(redist-plan PRIVATE redist_cli nlohmann_json::nlohmann_json)

add_library(redist_definition STATIC redist-run/definition.cpp redist-run/expected_sum.cpp
                                     redist-run/sparse_definition.cpp)
target_include_directories(redist_definition PUBLIC redist-run)
target_link_libraries(redist_definition PUBLIC redist_cli)

add_library(redist_mpi_cli STATIC common/mpi_command.cpp)
target_link_libraries(redist_mpi_cli PUBLIC redist_cli redist::redist)

add_executable(redist-run redist-run/folder_job.cpp redist-run/job_files.cpp redist-run/main.cpp
                          redist-run/resharding.cpp redist-run/run_job.cpp)
target_link_libraries(redist-run PRIVATE redist_definition redist_mpi_cli)

if(REDIST_BUILD_CONTRACT)
  add_executable(redist-contract redist-contract/main.cpp redist-contract/contract_request.cpp
                                 redist-contract/progress.cpp)
  target_link_libraries(redist-contract PRIVATE redist_mpi_cli redist::contract)
endif()

add_executable(redist-verify redist-verify/main.cpp)
target_link_libraries(redist-verify PRIVATE redist_cli redist_verifier)
