# From a file to its reference, without MPI. The fuzzer needs it without the other examples.
find_package(ZLIB REQUIRED)
add_library(chemistry_files STATIC fcidump.cpp fock.cpp lines.cpp occupations.cpp reference.cpp)
target_include_directories(chemistry_files PUBLIC ..)
target_link_libraries(chemistry_files PUBLIC redist::core fmt::fmt PRIVATE ZLIB::ZLIB)
