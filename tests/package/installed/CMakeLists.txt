# A project that knows only the installed package, and enables only its own language.
cmake_minimum_required(VERSION 3.22)
project(consumer ${LANGUAGE})
find_package(redist 0.1 REQUIRED)
add_executable(consumer "${SOURCE}")
target_link_libraries(consumer PRIVATE redist::redist)
if(LIBRARY STREQUAL contract)
  target_link_libraries(consumer PRIVATE redist::contract)
endif()
