add_library(redist_cli STATIC common/command.cpp common/planning_options.cpp)
target_link_libraries(redist_cli PUBLIC redist::core redist_internals Boost::program_options)
target_include_directories(redist_cli PUBLIC common)
target_compile_definitions(redist_cli PUBLIC REDIST_VERSION="${PROJECT_VERSION}")

add_library(redist_plan_command STATIC redist-plan/packing.cpp redist-plan/picture.cpp redist-plan/picture_svg.cpp
                                       redist-plan/picture_text.cpp redist-plan/plan_command.cpp redist-plan/plan_output.cpp)
target_include_directories(redist_plan_command INTERFACE redist-plan)
target_link_libraries(redist_plan_command PUBLIC redist_cli PRIVATE nlohmann_json::nlohmann_json)
# The Python module links these.
set_target_properties(redist_cli redist_plan_command PROPERTIES POSITION_INDEPENDENT_CODE ON)
add_executable(redist-plan redist-plan/main.cpp)
target_link_libraries(redist-plan PRIVATE redist_plan_command)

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

if(TARGET redist_verifier)
  add_executable(redist-verify redist-verify/main.cpp)
  target_link_libraries(redist-verify PRIVATE redist_cli redist_verifier)
endif()

set(commands "")
foreach(command redist-plan redist-run redist-contract redist-verify)
  if(TARGET ${command})
    list(APPEND commands ${command})
  endif()
endforeach()
set(redist_commands ${commands} PARENT_SCOPE)
