# Finds the libraries that agipc uses. Under pip, one that the system lacks is taken from the build
# requirements in pyproject.toml or, if PyPI has no such package, from its makers' release.
find_package(Threads REQUIRED)
set(agipc_has_openmp FALSE)
if(AGIPC_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  set(agipc_has_openmp ${OpenMP_CXX_FOUND})
endif()

if(AGIPC_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print(*sys.path, sep=';', end='')"
                  OUTPUT_VARIABLE agipc_python_path COMMAND_ERROR_IS_FATAL ANY)
endif()

# agipc_find(<arguments of find_package>): it may fail only under pip.
macro(agipc_find)
  if(AGIPC_PYTHON)
    find_package(${ARGN} QUIET)
  else()
    find_package(${ARGN} REQUIRED)
  endif()
endmacro()

# Defines `target`, unless it exists, by the headers that the PyPI package `name` has in `folder`.
# The further arguments name them. They are copied out, since several packages share one folder,
# which would put their headers before those of the system's libraries.
function(agipc_from_pypi target name folder)
  if(TARGET ${target})
    return()
  endif()
  find_path(source ${ARGV3} PATHS ${agipc_python_path} PATH_SUFFIXES ${folder} NO_DEFAULT_PATH NO_CACHE)
  if(NOT source)
    message(FATAL_ERROR "agipc needs ${ARGV3}: install its library, or `pip install ${name}`")
  endif()
  list(TRANSFORM ARGN PREPEND ${source}/ OUTPUT_VARIABLE headers)
  file(COPY ${headers} DESTINATION ${PROJECT_BINARY_DIR}/pypi/${name})
  add_library(${target} INTERFACE IMPORTED)
  target_include_directories(${target} INTERFACE ${PROJECT_BINARY_DIR}/pypi/${name})
  foreach(path ${agipc_python_path})
    file(GLOB_RECURSE notices ${path}/${name}-*.dist-info/LICENSE* ${path}/${name}-*.dist-info/COPYING*)
    foreach(notice ${notices})
      install(FILES ${notice} DESTINATION agipc/licenses/${name})
    endforeach()
  endforeach()
endfunction()

# Links `target` to the shared library of the PyPI package cmeel-`name`, and puts that in our own
# package, with its licence. Their static libraries cannot go into a module.
function(agipc_carry_library target name soname)
  find_file(library ${soname} PATHS ${agipc_python_path} PATH_SUFFIXES cmeel.prefix/lib cmeel.prefix/lib64
            NO_DEFAULT_PATH NO_CACHE REQUIRED)
  target_link_libraries(${target} INTERFACE ${library})
  file(REAL_PATH ${library} file)
  install(FILES ${file} DESTINATION agipc RENAME ${soname})
  cmake_path(GET library PARENT_PATH folder)
  install(DIRECTORY ${folder}/../share/doc/${name} DESTINATION agipc/licenses OPTIONAL
          FILES_MATCHING PATTERN LICENSE PATTERN COPYING.txt)
  set(CMAKE_INSTALL_RPATH $ORIGIN PARENT_SCOPE)
endfunction()

# Defines `target`, unless it exists, from an archive, of which only `folder` and the further sources are used.
function(agipc_from_release target name url sha256 folder)
  if(TARGET ${target})
    return()
  endif()
  message(STATUS "agipc: ${name} is not installed, and is fetched from ${url}")
  include(FetchContent)
  FetchContent_Declare(${name} URL ${url} URL_HASH SHA256=${sha256} SOURCE_SUBDIR unused)
  FetchContent_MakeAvailable(${name})
  set(root ${${name}_SOURCE_DIR})
  list(TRANSFORM ARGN PREPEND ${root}/ OUTPUT_VARIABLE sources)
  if(sources)
    add_library(agipc_${name} STATIC ${sources})
    set_target_properties(agipc_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_include_directories(agipc_${name} PRIVATE ${root}/${folder})
  else()
    add_library(agipc_${name} INTERFACE)
  endif()
  target_include_directories(agipc_${name} SYSTEM INTERFACE ${root}/${folder})
  add_library(${target} ALIAS agipc_${name})
  file(GLOB notices ${root}/LICENSE*)
  install(FILES ${notices} DESTINATION agipc/licenses/${name})
endfunction()

# Eigen 5 refuses a request for 3.4, and 3.4 refuses a range that goes past it.
agipc_find(Eigen3 NO_MODULE)
if(Eigen3_FOUND AND Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "agipc needs Eigen 3.4 or later, and ${Eigen3_DIR} has ${Eigen3_VERSION}")
endif()
agipc_from_pypi(Eigen3::Eigen cmeel_eigen cmeel.prefix/include/eigen3 Eigen)

if(NOT AGIPC_SIM)
  return()
endif()

agipc_find(fmt)
agipc_find(nlohmann_json 3.9)
agipc_find(ZLIB)
agipc_find(pugixml)
agipc_find(CLI11 2)
include(AgipcQhull)

# pip deletes its build requirements afterwards, so the package must not need their libraries.
if(NOT TARGET fmt::fmt)
  agipc_from_pypi(fmt::fmt cmeel_fmt cmeel.prefix/include fmt)
  target_compile_definitions(fmt::fmt INTERFACE FMT_HEADER_ONLY)
endif()
if(NOT TARGET ZLIB::ZLIB)
  agipc_from_pypi(ZLIB::ZLIB cmeel_zlib cmeel.prefix/include zlib.h zconf.h)
  agipc_carry_library(ZLIB::ZLIB zlib libz.so.1)
endif()
# Qhull is optional, so a build without pip's requirements goes on without it.
find_path(agipc_pypi_qhull cmeel.prefix/include/libqhull_r PATHS ${agipc_python_path} NO_DEFAULT_PATH NO_CACHE)
if(agipc_pypi_qhull AND NOT TARGET agipc::qhull)
  agipc_from_pypi(agipc::qhull cmeel_qhull cmeel.prefix/include libqhull_r)
  agipc_carry_library(agipc::qhull qhull libqhull_r.so.8.0)
endif()
set(agipc_has_qhull FALSE)
if(TARGET agipc::qhull)
  set(agipc_has_qhull TRUE)
else()
  message(STATUS "agipc: Qhull is not installed, so there will be no convex hulls")
endif()
agipc_from_pypi(nlohmann_json::nlohmann_json nlohmann_json nlohmann_json/include nlohmann)
agipc_from_release(pugixml::pugixml pugixml
  https://github.com/zeux/pugixml/releases/download/v1.14/pugixml-1.14.tar.gz
  2f10e276870c64b1db6809050a75e11a897a8d7456c4be5c6b2e35a11168a015 src src/pugixml.cpp)
agipc_from_release(CLI11::CLI11 cli11 https://github.com/CLIUtils/CLI11/archive/refs/tags/v2.4.2.tar.gz
  f2d893a65c3b1324c50d4e682c0cdc021dd0477ae2c048544f39eed6654b699a include)
