"""Public meshes, CCD queries and reference results; see docs/development.md."""

import csv
import json
import subprocess
import sys

import meshio
import numpy as np
import pytest
from runs import BIN, audit, simulate


@pytest.mark.parametrize("folder", ["meshes", "formats"])
def test_every_mesh_has_its_expected_size(data, agipc, folder):
    with open(data / "data" / folder / "expected.tsv") as file:
        table = list(csv.DictReader(file, delimiter="\t"))
    assert len(table) > 20
    for row in table:
        done = agipc("info", data / "data" / folder / row["file"], "--json")
        assert done.returncode == 0, done.stderr
        found = json.loads(done.stdout)
        for key in ["vertices", "tets", "triangles", "segments", "volume", "area", "length"]:
            assert found[key] == pytest.approx(float(row[key]), rel=1e-6), (row["file"], key)


def test_ccd_misses_no_collision(data):
    truth, answers = [], []
    for path in sorted(data.glob("data/ccd/*/*/*.csv")):
        command = [BIN / "ccd_queries", path.parent.name, path]
        answers += subprocess.check_output(command, text=True, timeout=60).split()
        truth += [line.split(",")[6] for line in path.read_text().split()[::8]]
    pairs = list(zip(truth, answers, strict=True))
    print(f"{pairs.count(('0', '1'))} of {truth.count('0')} free paths were cut short")
    assert pairs.count(("1", "1")) == truth.count("1") > 6000


def test_the_first_releases_ccd_example_gives_the_same_answers(data):
    path = min(data.glob("data/ccd/*/*/*.csv"))
    now, first = (
        subprocess.check_output([BIN / name, path.parent.name, path])
        for name in ("ccd_queries", "v1_ccd_queries")
    )
    assert first == now != b""


# The centre of mass's final height and vertical velocity in the reference IPC (Li et al. 2020).
@pytest.mark.parametrize("method", ["adaptive", "published", "full"])
@pytest.mark.parametrize(
    ("scene", "height", "speed"), [("ball2k_1e5", 0.4242, 1.451), ("ball2k_1e7", 0.4957, 0.163)]
)
def test_drops_end_where_the_reference_does(data, tmp_path, method, scene, height, speed):
    run = simulate(data / f"scenes/{scene}.json", tmp_path, [f"solver.method={method}"])
    frame = run.last_frame()
    mass = frame.point_data["mass"].ravel()
    assert np.average(frame.points[:, 1], weights=mass) == pytest.approx(height, abs=0.004)
    velocity = frame.point_data["velocity"][:, 1]
    assert np.average(velocity, weights=mass) == pytest.approx(speed, abs=0.05)
    assert audit(run) == []


def test_cases_with_known_answers(data):
    """All but the dolphin, which takes a minute."""
    quick = ["stop", "roundoff", "ccd", "start", "friction", "pinch", "mesh", "file", "message"]
    quick += ["seam_glide", "seam_drag", "seam_sheets"]
    command = [sys.executable, data / "tools/check_cases.py", BIN / "agipc", *quick]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("ok    ") >= 34


@pytest.mark.parametrize("speed", [0.499, 0.5, 0.505])
def test_the_dolphins_nose_leaves_the_funnel_without_wedging(data, tmp_path, speed):
    """It reaches the rim near step 85. A wedged vertex carries 1e6 N, and a sliding one 200 N."""
    settings = ["steps=90", "output.every=1", f"bodies.0.pins.0.velocity=[{speed},0,0]"]
    run = simulate(data / "cases/seam_dolphin.json", tmp_path, settings)
    for path in run.frames()[80:]:
        assert abs(meshio.read(path).point_data["contact_force"]).max() < 1e4, path.name
    assert audit(run) == []
