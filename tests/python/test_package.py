"""A consumer outside the checkout, by each route."""

import re
import shutil
import subprocess

import pytest
from runs import BIN, ROOT

WITHOUT_IO = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{n}=ON" for n in ("fmt", "pugixml", "nlohmann_json")]


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def consume(folder, get_agipc, example, target, *options):
    shutil.copy(ROOT / "examples" / example, folder / "main.cpp")
    (folder / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.25)\nproject(consumer CXX)\nenable_testing()\n"
        f"{get_agipc}\nadd_executable(main main.cpp)\ntarget_link_libraries(main {target})\n"
    )
    build = folder / "build"
    level = "-O1" if "eigen" in example else "-O0"  # unoptimised, Eigen would take minutes to run
    call("cmake", "-GNinja", "-S", folder, "-B", build, f"-DCMAKE_CXX_FLAGS={level}", *options)
    commands = call("cmake", "--build", build, "--verbose")
    call(build / "main")
    own = next(line for line in commands.splitlines() if "main.cpp" in line and " -c " in line)
    assert not [word for word in own.split() if word.startswith(("-W", "-march", "-ffp", "-fno-"))]
    assert "Total Tests: 0" in call("ctest", "-N", cwd=build)


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    call("cpack", "--config", BIN.parent / "CPackConfig.cmake", "-B", folder)
    return folder


def test_the_archive_is_relocatable(packages, tmp_path):
    call("tar", "xf", next(packages.glob("*.tar.gz")), "--strip-components=1", "-C", tmp_path)
    call(tmp_path / "bin/agipc", "check", tmp_path / "share/agipc/scenes/drop.json")
    finding = "find_package(agipc 1 REQUIRED COMPONENTS sim)"
    # A library that was built with sanitizers needs their run-time code.
    cache = (BIN.parent / "CMakeCache.txt").read_text()
    linking = " ".join(re.findall(r"-fsanitize=\S+", cache))
    options = [f"-DCMAKE_PREFIX_PATH={tmp_path}", f"-DCMAKE_EXE_LINKER_FLAGS={linking}"]
    consume(tmp_path, finding, "simulator.cpp", "agipc::sim", *options)


def test_the_deb_with_clang_and_no_io_dependencies(packages, tmp_path):
    call("dpkg-deb", "--extract", next(packages.glob("*.deb")), tmp_path)
    options = [f"-DCMAKE_PREFIX_PATH={tmp_path / 'usr'}", "-DCMAKE_CXX_COMPILER=clang++"]
    finding = "find_package(agipc REQUIRED)"
    consume(tmp_path, finding, "mass_spring.cpp", "agipc::agipc", *options, *WITHOUT_IO)
    assert "was built with GNU" in call("sh", "-c", 'cmake "$0" 2>&1', tmp_path / "build")


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_add_subdirectory(compiler, tmp_path):
    adding = f'add_subdirectory("{ROOT}" agipc)'
    options = [f"-DCMAKE_CXX_COMPILER={compiler}", *WITHOUT_IO]
    consume(tmp_path, adding, "eigen_newton.cpp", "agipc::agipc", *options)


def test_fetch_content_from_git(tmp_path):
    origin = tmp_path / "origin"
    for folder in ("cmake", "include", "src"):
        shutil.copytree(ROOT / folder, origin / folder)
    shutil.copy(ROOT / "CMakeLists.txt", origin)
    git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Snapshot"]):
        call(*git, *words)
    fetching = (
        f"include(FetchContent)\nFetchContent_Declare(agipc GIT_REPOSITORY {origin.as_uri()} "
        "GIT_TAG main)\nFetchContent_MakeAvailable(agipc)"
    )
    consume(tmp_path, fetching, "mass_spring.cpp", "agipc::agipc", *WITHOUT_IO)
