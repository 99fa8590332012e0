# A user's project, which scripts/toolchains.py builds against the installed package.
cmake_minimum_required(VERSION 3.25)
project(steps CXX)
find_package(agipc 1 REQUIRED)
add_executable(steps steps.cpp)
target_link_libraries(steps PRIVATE agipc::agipc)
