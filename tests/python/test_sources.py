"""The layers, headers that compile alone, messages for wrong plug-ins, and the docs' snippets."""

import os
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import settings_tables
from runs import ROOT

HEADERS = sorted((ROOT / "include/agipc").rglob("*.hpp"))


def test_includes_follow_the_layers():
    table = re.findall(
        r"^\| `(\w+)/` \|.*\| (.*) \|$", (ROOT / "docs/architecture.md").read_text(), re.M
    )
    allowed = {}
    for layer, uses in table:
        allowed[layer] = {layer}.union(*(allowed[used] for used in re.findall(r"`(\w+)`", uses)))
    assert set(allowed) == {
        path.name for path in (ROOT / "include/agipc").iterdir() if path.is_dir()
    }
    for layer, may_use in allowed.items():
        for path in [*ROOT.glob(f"include/*/{layer}/**/*pp"), *ROOT.glob(f"src/{layer}/**/*pp")]:
            used = set(re.findall(r'#include "(?:agipc/)?(\w+)/', path.read_text()))
            assert used <= may_use, path


def test_a_listing_is_the_interface():
    for path in HEADERS:
        is_public = bool(re.search(r"namespace agipc(::experimental)? \{", path.read_text()))
        if path.name not in ("agipc.hpp", "config.hpp"):
            assert is_public == (path.parent.name != "detail"), path


@pytest.mark.parametrize("release", ["v1", "v3"])
def test_every_released_header_with_a_public_name_is_in_its_place(release):
    for name in (ROOT / f"tests/fixtures/{release}/headers.txt").read_text().split():
        assert (ROOT / "include" / name).is_file(), name


def test_the_tables_of_settings_are_those_of_the_headers():
    assert settings_tables.PAGE.read_text() == settings_tables.page()


@pytest.mark.parametrize("struct", ["Material", "SolverSettings", "Air"])
def test_every_member_has_a_key(struct):
    table = f"k{struct.removesuffix('Settings')}Settings"
    assert [row[2] for row in settings_tables.rows(table)] == list(settings_tables.members(struct))


def compile_alone(compiler, source, *flags):
    command = [compiler, "-std=c++20", "-fsyntax-only", "-fopenmp", "-Wall", "-Wextra", "-Werror"]
    command += [f"-I{ROOT / 'include'}", "-isystem/usr/include/eigen3", *flags, "-xc++", "-"]
    return subprocess.run(command, input=source, capture_output=True, text=True).stderr


def test_every_public_header_compiles_alone():
    public = [path for path in HEADERS if path.parent.name != "detail"]
    sources = [f'#include "{path}"' for path in public if path.name != "cuda.hpp"]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        assert "".join(pool.map(lambda source: compile_alone("clang++", source), sources)) == ""


@pytest.mark.parametrize(
    ("header", "use", "missing"),
    [
        ("coarsen/edge_tagger", "EdgeTagger<Cpu, Empty>", "protects"),
        ("solve/linear_solver", "FullSolver<Cpu, Empty>", "apply"),
        ("energy/solids", "Solids<Cpu, Empty>", "energy"),
    ],
)
def test_a_wrong_plug_in_gets_a_short_message(header, use, missing):
    source = f"#include <agipc/backend/cpu.hpp>\n#include <agipc/{header}.hpp>\n"
    message = compile_alone("g++", source + f"using namespace agipc; struct Empty {{}}; {use}* p;")
    assert re.search(rf"required expression .*\b{missing}\(", message)
    assert len(message.splitlines()) < 30


@pytest.mark.parametrize(
    ("compiler", "mistake", "words"),
    [
        ("g++", "Span<const Vec3> kept = as_points(x + x);", "dangles"),
        ("g++", "GroupFilter kept{std::vector<int>(3)};", "must not be a temporary"),
        ("clang++", "Span<const Vec3> kept = std::vector<Vec3>(3);", "-Wdangling"),
        ("g++", "double kept = EnergySum(term).max_step({}, {});", "never called"),
    ],
)
def test_a_trap_that_must_still_compile_warns(compiler, mistake, words):
    source = f"""
        #include <agipc/contact/surface.hpp>
        #include <agipc/interop/eigen_data.hpp>
        #include <agipc/newton/energy_sum.hpp>
        using namespace agipc;
        struct Term {{ double max_step(); }} term;
        Eigen::VectorXd x;
        void use() {{ [[maybe_unused]] {mistake} }}
    """
    assert compile_alone(compiler, source, "-w") == ""
    assert words in compile_alone(compiler, source)


def test_the_full_solver_is_thin_and_public():
    source = (ROOT / "examples/full_solver.cpp").read_text()
    assert len(source.splitlines()) <= 150
    assert not re.search(r'detail|experimental|#include "', source)


def test_cpp_in_the_docs_comes_from_the_examples():
    def squeezed(text):
        return re.sub(r"\s+", "", re.sub(r"// \[\w+\]", "", text))

    sources = [*ROOT.glob("examples/*.c[pu]*"), ROOT / "include/agipc/energy/plasticity.hpp"]
    examples = squeezed("".join(path.read_text() for path in sources))
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    snippets = [s for p in pages for s in re.findall(r"```cpp\n(.*?)```", p.read_text(), re.S)]
    assert len(snippets) > 5
    for part in (part for snippet in snippets for part in snippet.split("\n\n")):
        assert squeezed(part) in examples, part
