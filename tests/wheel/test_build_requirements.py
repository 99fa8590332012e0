"""`pip install .` builds beside PyPI's libraries, and deletes them afterwards.

scripts/wheel has none of them, so these tests install a small program in pip's own way, with our
build requirements and our search for libraries.
"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from common import ROOT

PROJECT = f"""
cmake_minimum_required(VERSION 3.25)
project(probe CXX)
set(AGIPC_PYTHON ON)
set(AGIPC_SIM ON)
list(APPEND CMAKE_MODULE_PATH "{ROOT}/cmake")
include(Dependencies)
add_executable(probe probe.cpp)
target_link_libraries(probe Eigen3::Eigen fmt::fmt ZLIB::ZLIB agipc::qhull
                      nlohmann_json::nlohmann_json ${{CMAKE_DL_LIBS}})
install(TARGETS probe DESTINATION agipc)
"""

PROGRAM = """
#include <dlfcn.h>
#include <fmt/core.h>
#include <zlib.h>
#include <Eigen/Core>
#include <nlohmann/json_fwd.hpp>
extern "C" {
#include <libqhull_r/libqhull_r.h>
}

const char* file_of(const void* text) {
  Dl_info info{};
  dladdr(text, &info);
  return info.dli_fname;
}

int main() {
  QHULL_LIB_CHECK
  fmt::print("{}\\n{}\\n", ZLIB_VERSION, zlibVersion());
  for (const char* name : {"deflate", "qh_new_qhull"})
    fmt::print("{}\\n", file_of(dlsym(RTLD_DEFAULT, name)));
}
"""

HIDING = {
    "zlib": "CMAKE_DISABLE_FIND_PACKAGE_ZLIB=ON",
    "qhull": "AGIPC_QHULL_HEADERS=OFF",
    "fmt": "CMAKE_DISABLE_FIND_PACKAGE_fmt=ON",
    "eigen": "CMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON",
    "json": "CMAKE_DISABLE_FIND_PACKAGE_nlohmann_json=ON",
}


@pytest.mark.parametrize(
    "lacking", [[], ["zlib", "qhull"], ["fmt", "eigen", "json"]], ids=lambda names: "-".join(names)
)
def test_headers_match_libraries_whichever_the_system_lacks(tmp_path, lacking):
    ours = tomllib.loads((ROOT / "pyproject.toml").read_text())["build-system"]
    lines = ["[build-system]", *(f"{key} = {json.dumps(value)}" for key, value in ours.items())]
    lines += ["[project]", 'name = "probe"', 'version = "1"']
    (tmp_path / "pyproject.toml").write_text("\n".join(lines))
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    (tmp_path / "probe.cpp").write_text(PROGRAM)
    pip = [sys.executable, "-m", "pip", "install", "--target", tmp_path / "site", tmp_path]
    subprocess.run([*pip, *(f"-Ccmake.define.{HIDING[name]}" for name in lacking)], check=True)

    package = (tmp_path / "site/agipc").resolve()
    header, library, *files = subprocess.check_output([package / "probe"], text=True).splitlines()
    assert header == library
    for name, file in zip(["zlib", "qhull"], files, strict=True):
        assert (Path(file).resolve().parent == package) == (name in lacking), file
        assert any(package.glob(f"licenses/{name}/**/[LC]*")) == (name in lacking)
