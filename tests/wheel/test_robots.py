"""URDF robots against MuJoCo, and the arrays of a simulator and of a batch."""

import itertools
import json
import pickle
import re
import subprocess
import sys
import xml.etree.ElementTree as xml

import mujoco
import numpy as np
import pygltflib
import pytest
import trimesh
from common import COMMAND, COMPILED, DATA, ROOT

import agipc

pytestmark = pytest.mark.filterwarnings("ignore::agipc.Note")

EXAMPLES = ROOT / "examples/python"
PICKER = EXAMPLES / "picker.urdf"
XARM = DATA / "robots/xarm/xarm6_with_gripper.urdf"
PANDA = DATA / "robots/franka_panda/panda.urdf"
POSES = {
    PICKER: {"waist": 20, "shoulder": -30, "elbow": 20, "wrist": -40, "grip": 0.01},
    XARM: {"joint1": 20, "joint2": 15, "joint3": -70, "joint4": 40, "joint5": 30, "drive_joint": 9},
    PANDA: {f"panda_joint{k + 1}": q for k, q in enumerate([10, -30, 20, -110, 30, 100, 15])}
    | {"panda_finger_joint1": 0.02},
}


@pytest.fixture(params=list(POSES), ids=lambda path: path.stem)
def urdf(request):
    if not request.param.exists():
        pytest.skip("AGIPC_TEST_DATA is not set")
    return request.param


def mend(element):
    """MuJoCo refuses two of the xArm's inertias, so it gets the nearest that a body could have."""
    keys = [f"i{min(a, b)}{max(a, b)}" for a in "xyz" for b in "xyz"]
    inertia = np.reshape([float(element.get(key)) for key in keys], (3, 3))
    variances, axes = np.linalg.eigh(np.trace(inertia) / 2 * np.eye(3) - inertia)
    spread = axes * np.maximum(variances, 1e-6 * variances[-1]) @ axes.T
    for key, value in zip(keys, (np.trace(spread) * np.eye(3) - spread).flat, strict=True):
        element.set(key, str(value))


def peer(urdf, scene):
    """MuJoCo's model with no shapes, limits or dry friction; each joint's place there, and unit."""
    root = xml.parse(urdf).getroot()
    mimics = {j.get("name"): j.find("mimic") for j in root.findall("joint")}
    for owner in root.iter():
        for child in [c for c in owner if c.tag in ("visual", "collision", "mimic")]:
            owner.remove(child)
    for element in root.iter("inertia"):
        mend(element)
    model = mujoco.MjModel.from_xml_string(xml.tostring(root, encoding="unicode"))
    model.dof_frictionloss[:] = model.jnt_limited[:] = model.jnt_actfrclimited[:] = 0
    data = mujoco.MjData(model)
    places = [model.joint(joint["name"]).id for joint in scene["joints"]]
    units = np.array([np.pi / 180 if j["type"] == "hinge" else 1 for j in scene["joints"]])
    for joint, place, unit in zip(scene["joints"], places, units, strict=True):
        mimic = mimics[joint["name"]]
        leader = joint["name"] if mimic is None else mimic.get("joint")
        data.qpos[place] = unit * POSES[urdf].get(leader, 0)
    mujoco.mj_forward(model, data)
    return model, data, places, units


def advance(target, steps):
    for _ in range(steps):
        target.step()


def test_holding_torques_are_mujocos(urdf):
    scene = agipc.load_urdf(urdf, POSES[urdf])
    _, data, places, _ = peer(urdf, scene)
    sim = agipc.Simulator(scene)
    advance(sim, 30)
    expected = data.qfrc_bias[places]
    for k, joint in enumerate(scene["joints"]):
        if "mimic" in joint:
            expected[sim.joint_names.index(joint["mimic"]["joint"])] += expected[k]
            expected[k] = 0
    assert sim.joint_efforts() == pytest.approx(
        expected, rel=0.01, abs=1e-4 * np.abs(expected).max()
    )


@pytest.mark.parametrize("has_servos", [False, True], ids=["swing", "step"])
def test_paths_converge_to_mujocos(urdf, has_servos):
    scene = agipc.load_urdf(urdf, POSES[urdf])
    model, data, places, units = peer(urdf, scene)
    model.opt.timestep, model.opt.integrator = 2e-5, mujoco.mjtIntegrator.mjINT_RK4
    model.dof_armature[:] = 0.01
    stiffness, damping, move, seconds = 200.0, 4.0, 0.1, 0.2
    for joint, unit in zip(scene["joints"], units, strict=True):
        for key in ("limits", "motor", "mimic"):
            joint.pop(key, None)
        joint["armature"] = 0.01
        if has_servos:
            joint["motor"] = {"position": move / unit, "stiffness": stiffness, "damping": damping}
    if has_servos:
        model.jnt_stiffness[:], model.qpos_spring[:] = stiffness, data.qpos + move
        model.dof_damping += damping
    start = data.qpos[places]
    mujoco.mj_step(model, data, round(seconds / model.opt.timestep))
    expected = data.qpos[places] - start
    pairs = itertools.combinations(range(len(scene["bodies"])), 2)
    scene["contact"]["pairs"] = [{"bodies": pair, "collide": False} for pair in pairs]

    def error(steps):
        sim = agipc.Simulator(scene | {"dt": seconds / steps, "integrator": "bdf2"})
        advance(sim, steps)
        return np.abs(sim.joint_positions() * units - expected).max() / np.abs(expected).max()

    coarse, fine = error(20), error(80)
    give = 1e-4  # of the joints, which no time step removes
    assert fine < 0.003 and fine < coarse / 5 + give


def test_setting_joints_is_loading_that_pose(urdf):
    sim = agipc.Simulator(agipc.load_urdf(urdf, POSES[urdf]))
    first, second = sim.joint_names[:2]
    other = POSES[urdf] | {first: POSES[urdf][first] + 50, second: POSES[urdf][second] - 10}
    sim.set_joint_positions([50, -10] + [0] * (len(sim.joint_names) - 2))
    expected = agipc.Simulator(agipc.load_urdf(urdf, other)).positions()
    assert sim.positions() == pytest.approx(expected, abs=1e-9)


def test_the_example_lifts_the_ball_by_its_fingers(urdf, tmp_path):
    said = subprocess.check_output(
        [sys.executable, EXAMPLES / "grasp.py", urdf], cwd=tmp_path, text=True
    )
    carried = [float(newtons) for newtons in re.findall(r"carries (\S+) N", said)]
    assert sum(carried) == pytest.approx(0.05 * 9.81, rel=0.03)
    assert float(re.search(r"risen by (\S+)", said)[1]) > 0.05
    assert pygltflib.GLTF2().load(tmp_path / "out/grasp.glb").animations


def test_a_firmer_grip_lifts_more_of_the_sweep(tmp_path):
    said = subprocess.check_output([sys.executable, EXAMPLES / "grasp_sweep.py", "3"], text=True)
    assert re.findall(r"lifts (\d)", said) == ["1", "2"]


def test_the_benchmark_runs():
    tool = ROOT / "benchmarks/tools/robots.py"
    said = subprocess.check_output([sys.executable, tool, "--count=2", "--steps=30"], text=True)
    assert said.count(" 0 m from those runs") == 2


ODD = """<robot name="odd">
  <link name="trunk"><collision><geometry>
    <mesh filename="package://odd/meshes/trunk.{0}" scale="2 2 2"/>
    </geometry></collision>
    <visual><geometry><mesh filename="absent.dae"/></geometry></visual></link>
  <link name="gimbal"/>
  <link name="leg"><inertial><mass value="1"/><origin xyz="0.2 0 0"/>
      <inertia ixx="0.001" iyy="0.001" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial>
    <collision><origin xyz="0.2 0 0" rpy="0 1.5707963 0"/>
      <geometry><cylinder radius="0.02" length="0.4"/></geometry></collision></link>
  <joint name="yaw" type="continuous"><parent link="trunk"/><child link="gimbal"/>
    <axis xyz="0 0 1"/><dynamics friction="0.1"/></joint>
  <joint name="pitch" type="revolute"><parent link="gimbal"/><child link="leg"/><axis xyz="0 1 0"/>
    <limit lower="0.5" upper="1" effort="50" velocity="0"/></joint>
  <gazebo><sensor:camera/></gazebo>
</robot>"""


def odd_robot(folder, extension="stl"):
    for name in ("odd/meshes", "odd/urdf"):
        (folder / name).mkdir(parents=True)
    trimesh.creation.box([0.1, 0.1, 0.1]).export(folder / f"odd/meshes/trunk.{extension}")
    (path := folder / "odd/urdf/odd.urdf").write_text(ODD.format(extension))
    return path


@pytest.mark.parametrize("extension", ["stl", "obj", "dae", "glb"])
def test_a_free_robot_with_every_oddity(extension, tmp_path):
    path = odd_robot(tmp_path, extension)
    with pytest.warns(agipc.Note) as caught:
        scene = agipc.load_urdf(path, base="free", translate=(0, 0, 1))
        sim = agipc.Simulator(scene)
    notes = "\n".join(str(note.message) for note in caught)
    for words in ("<gazebo>", "friction of <dynamics>", "trunk and leg", "pitch cannot be at 0",
                  "trunk has no mass", "gimbal has no shape", "principal moments"):  # fmt: skip
        assert words in notes
    masses = sim.masses()
    assert masses.sum() == pytest.approx(8 + 1, rel=1e-3)
    before = masses @ sim.positions() / masses.sum()
    sim.set_targets([60, 20])
    advance(sim, 40)
    assert sim.joint_positions() == pytest.approx([60, 20], abs=0.05)
    fallen = masses @ sim.positions() / masses.sum() - before
    assert fallen == pytest.approx([0, 0, -9.81 * 0.082], abs=1e-3)


def test_the_command_writes_a_scene_that_the_compiled_one_runs(tmp_path):
    words = [COMMAND, "urdf", odd_robot(tmp_path, "dae"), tmp_path / "robot.json"]
    subprocess.run([*words, "--position", "pitch=40", "--hull"], check=True)
    scene = json.loads((tmp_path / "robot.json").read_text())
    assert scene["joints"][1]["limits"] == pytest.approx(np.degrees([0.5, 1]) - 40)
    run = [COMPILED, "run", tmp_path / "robot.json", "--out", tmp_path / "out", "--set", "steps=20"]
    subprocess.run(run, check=True)
    effort = agipc.Run(tmp_path / "out").table("joints")["effort"][-1]
    assert effort == pytest.approx(-9.81 * 0.2 * np.cos(np.radians(40)), rel=0.01)
    assert agipc.Run(tmp_path / "out").export(tmp_path / "robot.glb")
    assert subprocess.run([*words, "--position", "pitch=0"]).returncode == 2


@pytest.mark.parametrize(
    ("part", "replacement", "words"),
    [
        ("</robot>", "", "not XML"),
        ("continuous", "planar", "yaw is planar"),
        ("trunk.stl", "other.stl", "no file package://odd/meshes/other.stl"),
        ('<child link="leg"/>', '<child link="foot"/>', "names no link: foot"),
        ('<parent link="trunk"/>', '<parent link="leg"/>', "form a loop"),
        ('xyz="0 0 1"', 'xyz="0 0 0"', "needs an axis"),
        ('<mass value="1"/>', '<mass value="-1"/>', "the link leg"),
        ('radius="0.02"', 'radius="x"', "cannot read it"),
        ("<cylinder", "<capsule", "capsule"),
        ("<dynamics", '<mimic joint="yaw"/><dynamics', "circle"),
        ("<gazebo>", "<xacro:arm/><gazebo>", "xacro"),
    ],
)
def test_a_fault_is_named(part, replacement, words, tmp_path):
    path = odd_robot(tmp_path)
    path.write_text(path.read_text().replace(part, replacement))
    with pytest.raises(agipc.InputError, match=f"odd.urdf: .*{words}"):
        agipc.load_urdf(path)


def test_arrays_are_in_degrees_and_outlast_a_pickle():
    sim = agipc.Simulator(agipc.load_urdf(PICKER))
    sim.set_motor("waist", velocity=30, damping=50)
    sim.set_targets(positions=[np.nan, -5, 0, 5, 0.01, 99])
    advance(sim, 40)
    assert sim.joint_velocities()[0] == pytest.approx(30, rel=0.01)
    assert sim.joints()[0].velocity == sim.joint_velocities()[0]
    assert sim.joint_positions()[1:] == pytest.approx([-5, 0, 5, 0.01, 0.01], rel=0.01, abs=0.005)
    assert sim.motor("shoulder") == pytest.approx({"position": -5, "max_effort": 20})
    twin = pickle.loads(pickle.dumps(sim))
    for each in (sim, twin):
        advance(each, 3)
    assert np.array_equal(twin.poses(), sim.poses())
    start = np.append(sim.mesh("left_jaw").vertices[0], 1)
    assert (sim.poses()[-2] @ start)[:3] == pytest.approx(
        sim.positions()[sim.vertices_of("left_jaw")][0], abs=1e-5
    )
    for call in (
        lambda: sim.set_motor("knee"),
        lambda: sim.set_targets([0]),
        lambda: sim.set_poses(np.eye(4)),
        lambda: sim.set_targets([0] * 6, efforts=[1] * 6),
    ):
        with pytest.raises(agipc.InputError):
            call()


def test_a_batch_has_the_copy_first_and_stops_only_what_fails():
    scene = agipc.load_urdf(PICKER) | {"planes": [{"point": [0, 0, 0], "normal": [0, 0, 1]}]}
    batch = agipc.Batch(scene | {"solver": {"max_newton_iterations": 30, "max_substeps": 2}}, 3)
    start = batch.positions()
    assert start.shape == (3, len(agipc.Simulator(scene).positions()), 3)
    targets = np.zeros((3, 6))
    targets[:, 0] = [1, 2, 3]
    batch.set_joint_positions(targets)
    batch.set_targets(targets)
    for joint in ("elbow", "wrist"):
        batch.set_motor(joint, position=0)  # with no limit on its effort
    batch.set_motor("shoulder", position=80, velocity=200, copies=[1])  # through the floor
    with pytest.warns(RuntimeWarning, match="copy 1 has stopped"):
        advance(batch, 40)
    assert batch.failed.tolist() == [False, True, False]
    assert batch.joint_positions()[[0, 2], 0] == pytest.approx([1, 3], abs=0.01)
    batch.reset(batch.failed)
    assert np.array_equal(batch.positions()[1], start[1])
    assert batch.times() == pytest.approx([0.4, 0, 0.4])
    assert batch.contact_between("left_jaw").normal.shape == (3, 3)
    with pytest.raises(agipc.InputError, match="shape"):
        batch.set_targets(targets, copies=[0, 1])
    with pytest.raises(agipc.InputError, match="copies"):
        batch.reset([3])
