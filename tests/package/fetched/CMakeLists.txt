cmake_minimum_required(VERSION 3.22)
project(consumer CXX)

# Looking for any of these now fails the configuration.
foreach(package Boost BLAS GTest rapidcheck benchmark nlohmann_json)
  set(CMAKE_DISABLE_FIND_PACKAGE_${package} ON)
endforeach()

include(FetchContent)
FetchContent_Declare(redist GIT_REPOSITORY "${CMAKE_SOURCE_DIR}/../libredist" GIT_TAG main)
FetchContent_MakeAvailable(redist)
foreach(unwanted redist-plan redist-verify redist-bench redist_verifier unit-tests)
  if(TARGET ${unwanted})
    message(FATAL_ERROR "${unwanted} would be built")
  endif()
endforeach()
if(DEFINED Z3_FOUND)
  message(FATAL_ERROR "Z3 was looked for")
endif()

add_executable(my_program main.cpp)
target_link_libraries(my_program PRIVATE redist::redist)
