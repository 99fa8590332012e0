"""Public meshes, CCD queries and reference results; see docs/development.md."""

import csv
import json
import subprocess
import sys

import meshio
import numpy as np
import pytest
from runs import BIN, audit, simulate
from scipy.spatial import ConvexHull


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


def write_skirt(body, path, tightness):
    """Rings that follow the body's convex outline down to the hips, and flare from there."""
    x = np.array([line.split()[1:] for line in body.open() if line.startswith("v ")], float)
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    rays = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    lines = []
    for ring, y in enumerate(np.linspace(1.05, 0.55, 24)):
        near = x[(abs(x[:, 1] - max(y, 0.85)) < 0.015) & (abs(x[:, 0]) < 0.24)]
        sides = ConvexHull(near[:, [0, 2]]).equations
        radii = 1 / (rays @ sides[:, :2].T / -sides[:, 2]).max(axis=1)
        radii *= tightness * (1 + 1.5 * max(0, 0.85 - y))
        lines += [f"v {a} {y} {b}" for a, b in radii[:, None] * rays]
        for k in range(48 if ring else 0):
            a, b = (48 * ring + 1 + (k + step) % 48 for step in (0, 1))
            lines.append(f"f {a} {b} {b - 48} {a - 48}")
    path.write_text("\n".join(lines))


@pytest.mark.parametrize("garment", ["skirt", "shirt"])
def test_a_garment_starts_in_the_body_and_drapes_on_it(data, tmp_path, garment):
    body = data / "data/assets/body.obj"
    write_skirt(body, tmp_path / "skirt.obj", 0.95)
    shirt = {"mesh": str(body.with_name("tshirt.obj")), "fit": 0.62, "translate": [0, 1.13, 0]}
    cloth = {"type": "shell", "material": {"young": 1e5, "density": 300, "thickness": 6e-4}}
    cloth |= shirt if garment == "shirt" else {"mesh": "skirt.obj"}
    scene = {"steps": 20, "output": {"every": 10}, "contact": {"start": "resolve", "friction": 0.4}}
    scene["bodies"] = [cloth, {"type": "obstacle", "mesh": str(body)}]
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    run = simulate(tmp_path / "scene.json", tmp_path / "out")
    assert audit(run, first_obstacle=1) == []  # the figure crosses itself
    first, last = meshio.read(run.frames()[0]), run.last_frame()
    own = first.point_data["body"].ravel() == 0
    drop = (first.points - last.points)[own, 1]
    assert 0 < drop.mean() < 0.03, "in free fall it would be 0.2"
    weight = 9.81 * last.point_data["mass"].ravel()[own].sum()
    assert last.point_data["contact_force"][own, 1].sum() == pytest.approx(weight, rel=0.5)
