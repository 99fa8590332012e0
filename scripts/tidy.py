"""Runs clang-tidy on every C++ source of a build: tidy.py BUILD_FOLDER.

Most of clang-tidy's time goes to headers, so the sources of each target are checked as one
translation unit, and so are all the programs of one file.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def cuda_tests() -> dict[tuple[str, ...], list[Path]]:
    """Host code that only the cuda preset builds, which needs the toolkit's headers."""
    nvcc = shutil.which("nvcc")
    if nvcc is None:
        return {}
    flags = ["-std=c++20", f"-isystem{Path(nvcc).resolve().parent.parent / 'include'}"]
    flags += [f"-I{ROOT / folder}" for folder in ("include", "src", "tests")]
    folders = ("emulator", "cuda")
    return {(name, *flags): sorted(ROOT.glob(f"tests/{name}/*.cpp")) for name in folders}


def apart(sources: list[Path]) -> str:
    """Gives each source a namespace of its own. Its headers come first, so they stay outside."""
    lines = []
    for source in sources:
        text = re.sub(r"#ifdef __CUDACC__.*?#e(lse|ndif)", "", source.read_text(), flags=re.S)
        text = re.sub(r"#ifdef AGIPC_HAS_CUDA.*?#e(lse|ndif)", "", text, flags=re.S)
        lines += re.findall(r"^#include .*", text, re.M)
    for k, source in enumerate(sources):
        lines += [f"namespace program_{k} {{", f'#include "{source}"  // NOLINT', "}"]
    return "\n".join(lines) + "\n"


def units(build: Path) -> list[tuple[Path, list[str]]]:
    groups: dict[tuple[str, ...], list[Path]] = defaultdict(list)
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source, words = Path(entry["file"]), shlex.split(entry["command"])
        if build in source.parents or ROOT / "build" in source.parents:
            continue
        target = words[words.index("-o") + 1].split(".dir/")[0]
        flags = [w for w in words if w.startswith(("-I", "-D", "-std", "-fopenmp"))]
        flags += [f"-isystem{words[i + 1]}" for i, w in enumerate(words) if w == "-isystem"]
        groups[(Path(target).name, *flags)].append(source)
    groups.update(cuda_tests())
    result: list[tuple[Path, list[str]]] = []
    programs: list[Path] = []
    program_flags: list[str] = []
    for (name, *flags), sources in groups.items():
        if len(sources) == 1 and ROOT / "src" not in sources[0].parents:
            programs += sources
            program_flags += [*flags, f"-I{sources[0].parent}"]
            continue
        unit = build / f"{name}_{len(result)}.cpp"
        unit.write_text("".join(f'#include "{s}"  // NOLINT\n' for s in sources))
        result.append((unit, flags))
    (build / "programs.cpp").write_text(apart(programs))
    result.append((build / "programs.cpp", list(dict.fromkeys(program_flags))))
    return result[::-1]  # the longest come last, and should start first


def check(unit: tuple[Path, list[str]]) -> bool:
    command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(unit[0]), "--"]
    done = subprocess.run(command + unit[1], capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout, done.stderr, flush=True)
    return done.returncode == 0


if __name__ == "__main__":
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        passed = list(pool.map(check, units(Path(sys.argv[1]).resolve())))
    sys.exit(0 if all(passed) else 1)
