"""Compiles agipc with the oldest CUDA, the newest GCC, fmt and Eigen, and Clang with libc++, and
runs it on aarch64. The tools come from conda-forge and Debian; one that is missing is skipped."""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build/toolchains"
PACKAGES = {
    "libraries": ["eigen>=5", "fmt>=12", "nlohmann_json", "cli11", "pugixml", "qhull", "zlib"],
    "gcc": ["gxx_linux-64"],
    "clang": ["clangxx=18", "libcxx-devel=18"],
    "cuda": ["cuda-nvcc-impl=12.4", "cuda-cudart-dev=12.4", "cuda-cccl=12.4"],
}


class SkippedError(Exception):
    """A tool is missing."""


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"{shlex.join(map(str, command))}\n{(done.stdout + done.stderr)[:6000]}")
    return done.stdout


def tool(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise SkippedError(f"there is no {name}")
    return path


def environment(name: str) -> Path:
    prefix = WORK / "env" / name
    stamp, wanted = prefix / "wanted.txt", " ".join(PACKAGES[name])
    if not stamp.is_file() or stamp.read_text() != wanted:
        create = [tool("micromamba"), "create", "--yes", "--quiet", "--override-channels"]
        try:
            run(*create, "--channel=conda-forge", f"--prefix={prefix}", *PACKAGES[name])
        except RuntimeError as error:
            raise SkippedError(f"micromamba could not install {wanted}") from error
        stamp.write_text(wanted)
    return prefix


def configure(source: Path, folder: Path, *settings: str) -> None:
    run("cmake", "-S", source, "-B", folder, "-G", "Ninja", *(f"-D{s}" for s in settings))


def run_all(commands: list[list[str]]) -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda command: run(*command), commands))


def check_sources(name: str, compiler: Path, flags: str = "") -> str:
    """The front end alone, on the library, the command and the examples that use Eigen."""
    configure(
        ROOT,
        WORK / name,
        f"CMAKE_CXX_COMPILER={compiler}",
        f"CMAKE_CXX_FLAGS={flags}",
        f"CMAKE_PREFIX_PATH={environment('libraries')}",
        "CMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY",
        "CMAKE_CXX_SCAN_FOR_MODULES=OFF",
        "CMAKE_EXPORT_COMPILE_COMMANDS=ON",
        "CMAKE_UNITY_BUILD=ON",
        "CMAKE_UNITY_BUILD_BATCH_SIZE=0",
        "AGIPC_UNITY=OFF",  # whole targets are joined instead
        "AGIPC_OPENMP=OFF",
        "AGIPC_WERROR=OFF",  # a new compiler has new warnings, and joined files shadow names
    )
    commands = []
    for entry in json.loads((WORK / name / "compile_commands.json").read_text()):
        if "/examples/" not in entry["file"] or "eigen_newton" in entry["file"]:
            commands.append([*shlex.split(entry["command"]), "-fsyntax-only"])
    run_all(commands)
    return run(compiler, "--version").splitlines()[0]


def gcc() -> str:
    return check_sources("gcc", environment("gcc") / "bin/x86_64-conda-linux-gnu-g++")


def clang() -> str:
    return check_sources("clang", environment("clang") / "bin/clang++", "-stdlib=libc++")


def cuda() -> str:
    """Both front ends and the device's code generator, unoptimised."""
    prefix = environment("cuda")
    flags = ["-std=c++20", "--extended-lambda", "-arch=compute_75", "-Xcicc=-O0", "-c"]
    flags += [f"-ccbin={tool('g++-12')}", "-Xcompiler=-fsyntax-only", "-o", os.devnull]
    flags += [f"-I{path}" for path in (ROOT / "include", ROOT / "src")]
    flags += [f"-I{prefix}/targets/x86_64-linux/include"]
    sources = [path for path in sorted(ROOT.glob("src/cuda/*.cu")) if path.stem != "cases"]
    run_all([[str(prefix / "bin/nvcc"), *flags, str(path)] for path in sources])
    return run(prefix / "bin/nvcc", "--version").splitlines()[-2]


def aarch64() -> str:
    """A user's program, against the installed package, with Eigen 5 and no OpenMP."""
    compiler, emulator = tool("aarch64-linux-gnu-g++"), tool("qemu-aarch64")
    library, user, installed = (WORK / "aarch64" / name for name in ("build", "user", "installed"))
    cross = ["CMAKE_SYSTEM_NAME=Linux", "CMAKE_SYSTEM_PROCESSOR=aarch64", "CMAKE_BUILD_TYPE=None"]
    cross += [f"CMAKE_CXX_COMPILER={compiler}", "CMAKE_EXE_LINKER_FLAGS=-static"]
    cross += [f"CMAKE_PREFIX_PATH={installed};{environment('libraries')}"]
    configure(ROOT, library, *cross, "AGIPC_SIM=OFF", "AGIPC_EXAMPLES=OFF", "AGIPC_OPENMP=OFF")
    run("cmake", "--build", library)
    run("cmake", "--install", library, "--prefix", installed)
    configure(ROOT / "tests/toolchains", user, *cross)
    run("cmake", "--build", user)
    return run(emulator, user / "steps").strip()


def main() -> int:
    checks: dict[str, Callable[[], str]] = {f.__name__: f for f in (cuda, gcc, clang, aarch64)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(checks)}; by default, all")
    names = parser.parse_args().names or list(checks)
    if unknown := set(names) - set(checks):
        parser.error(f"there is no check called {unknown.pop()}")
    has_failed = False
    for name in names:
        start = time.monotonic()
        try:
            print(
                f"ok      {name}: {checks[name]()} ({time.monotonic() - start:.0f} s)", flush=True
            )
        except SkippedError as reason:
            print(f"SKIPPED {name}: {reason}", flush=True)
        except RuntimeError as error:
            print(f"FAILED  {name}: {error}", flush=True)
            has_failed = True
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
