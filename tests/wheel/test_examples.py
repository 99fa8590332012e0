"""The examples, the docs' Python, and the wheel itself."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pygltflib
import pytest
from common import DATA, ROOT
from distributed import Client, LocalCluster

import agipc

EXAMPLES = ROOT / "examples/python"


def versions_of(name):
    """Today's example, and each released one that differs from it."""
    paths = [*ROOT.glob(f"tests/fixtures/*/examples/python/{name}"), EXAMPLES / name]
    assert len(paths) > 1
    return list({path.read_text(): path for path in paths}.values())


@pytest.mark.parametrize("words", [["control.py"], ["own_newton.py"], ["sweep.py", "out"]])
def test_example(words, tmp_path):
    for k, script in enumerate(versions_of(words[0])):
        (folder := tmp_path / str(k)).mkdir()
        subprocess.run([sys.executable, script, *words[1:]], cwd=folder, check=True)


@pytest.mark.parametrize("script", versions_of("drop.py"))
def test_the_readmes_lines_make_an_animation(script, tmp_path):
    model = DATA / "meshes/rigid_bunny3K.obj"
    if not model.exists():
        agipc.write_mesh(model := tmp_path / "ring.obj", agipc.make_shape("torus"))
    subprocess.run([sys.executable, script, model], cwd=tmp_path, check=True)
    gltf = pygltflib.GLTF2().load(tmp_path / "out/drop.glb")
    assert len(gltf.meshes[0].primitives[0].targets) == 60
    assert agipc.Run(tmp_path / "out/drop").table()["contacts"][-1] > 0


def test_the_benchmark_of_the_control_loop_runs():
    command = [sys.executable, ROOT / "benchmarks/tools/python_loop.py", "--rounds=1"]
    assert len(subprocess.check_output(command, text=True).splitlines()) == 5


def test_python_in_the_docs_comes_from_the_examples():
    examples = re.sub(r"\s+", "", "".join(path.read_text() for path in EXAMPLES.glob("*.py")))
    pages = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    snippets = re.findall(r"```python\n(.*?)```", pages, re.S)
    assert len(snippets) > 3
    for snippet in snippets:
        assert re.sub(r"\s+", "", snippet) in examples, snippet


def test_a_sweep_survives_a_killed_worker_with_the_bits_of_a_serial_run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    import sweep

    def doom_this_worker():
        """The worker that replaces it is not doomed."""
        run = agipc.Simulator.run

        def run_and_die(sim, folder, **options):
            def on_step(report):
                if report.step == 10:
                    time.sleep(1.1)  # so that the next step writes a checkpoint, on any machine
                if report.step == 15:
                    written = (folder / "frame_00001.vtu").stat().st_mtime_ns
                    (tmp_path / f"{folder.name}.killed").write_text(str(written))
                    os.kill(os.getpid(), signal.SIGKILL)

            return run(sim, folder, on_step=on_step, **options)

        agipc.Simulator.run = run_and_die

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        client.run(doom_this_worker)
        results = client.gather(sweep.submit(client, tmp_path))
    killed = list(tmp_path.glob("*.killed"))
    assert killed
    for note in killed:
        first_frame = tmp_path / note.stem / "frame_00001.vtu"
        assert first_frame.stat().st_mtime_ns == int(note.read_text())
    for scene, found in zip(sweep.scenes(), results, strict=True):
        sim = agipc.Simulator(scene)
        for _ in range(60):
            sim.step()
        assert np.array_equal(found, sim.positions())


def test_the_wheel_needs_only_the_c_runtime_and_carries_its_licences():
    package = Path(agipc.__file__).parent
    assert "site-packages" in package.parts
    (module,) = package.glob("_core*.so")
    linked = subprocess.check_output(["ldd", module], text=True)
    outside = set(re.findall(r"(\S+)\.so\S* => (?!\S*agipc\.libs)", linked))
    assert outside <= {"libc", "libm", "libstdc++", "libgcc_s", "libz"}
    licences = " ".join(path.name for path in (package / "licenses").iterdir())
    for name in (
        "eigen",
        "fmt",
        "pugixml",
        "json",
        "cli11",
        "gomp",
        "qhull",
        "nanobind-LICENSE",
        "GPL-3",
    ):
        assert name in licences
    assert (package / "py.typed").exists() and (package / "_core.pyi").exists()
