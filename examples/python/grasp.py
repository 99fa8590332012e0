"""A robot picks up a soft ball: grasp.py [URDF].

With no file it is picker.urdf. The xArm 6 and the Panda of Bullet's data are known by their names.
"""

import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import agipc


class Task(NamedTuple):
    """Joints are in degrees or metres."""

    start: dict[str, float]
    fingers: tuple[str, str]
    grip: str
    closing: dict[str, float]  # the grip's motor
    lift: dict[str, float]  # from the start


TASKS = {
    "picker": Task(
        {},
        ("left_jaw", "right_jaw"),
        "grip",
        {"position": 0.03, "velocity": 0.05, "max_effort": 8},
        {"shoulder": -20, "wrist": 20},
    ),
    "xarm6_with_gripper": Task(
        {"joint2": 10, "joint3": -45, "joint5": 35},
        ("left_finger", "right_finger"),
        "drive_joint",
        {"position": 45, "velocity": 60, "max_effort": 0.5},
        {"joint2": -15, "joint5": 15},
    ),
    "panda": Task(
        {
            "panda_joint4": -130,
            "panda_joint6": 130,
            "panda_joint7": 45,
            "panda_finger_joint1": 0.04,
        },
        ("panda_leftfinger", "panda_rightfinger"),
        "panda_finger_joint1",
        {"position": -0.035, "velocity": 0.05, "max_effort": 8},
        {"panda_joint2": -12, "panda_joint6": -12},
    ),
}
PICKER = Path(__file__).with_name("picker.urdf")
RADIUS = 0.025
BALL = {"type": "ball", "radius": RADIUS, "resolution": 3}


def grasp_scene(urdf: Path, shape: dict[str, Any] = BALL) -> dict[str, Any]:
    """The fingers close on the shape, which lies on a table, and lift it after 0.6 s."""
    task = TASKS[urdf.stem]
    scene = agipc.load_urdf(urdf, positions=task.start)
    robot = agipc.Simulator(scene)
    fingers = np.vstack([robot.mesh(finger).vertices for finger in task.fingers])
    x, y, _ = (fingers.min(axis=0) + fingers.max(axis=0)) / 2
    top = fingers[:, 2].min() - 0.008
    table = {"type": "box", "size": [0.2, 0.3, 0.02], "cells": 1}
    scene["bodies"] += [
        {"name": "table", "type": "obstacle", "shape": table, "translate": [x, y, top - 0.01]},
        {
            "name": "load",
            "shape": shape,
            "translate": [x, y, top + RADIUS + 3e-4],
            "material": {"young": 5e4},
            "mass": 0.05,
        },
    ]
    scene["contact"]["friction"] = 0.8
    for joint in scene["joints"]:
        if joint["name"] == task.grip:
            joint["motor"] = task.closing
        if (lifted := task.lift.get(joint["name"])) is not None:
            keyframes = [{"time": 0.6, "position": 0}, {"time": 1.4, "position": lifted}]
            joint["motor"] = {"keyframes": keyframes, "max_effort": joint["motor"]["max_effort"]}
    return scene | {"steps": 200, "output": {"every": 4}}


def main(urdf: Path = PICKER) -> None:
    sim = agipc.Simulator(grasp_scene(urdf))
    sim.run("out/grasp", overwrite=True).export("out/grasp.glb")
    for finger in TASKS[urdf.stem].fingers:
        normal, friction = sim.contact_between("load", finger)
        print(f"{finger} presses with {np.linalg.norm(normal):.2f} N")
        print(f"  and carries {normal[2] + friction[2]:.3f} N, {friction[2]:.3f} N by friction")
    rise = (sim.positions() - sim.mesh("load").vertices.mean(axis=0))[sim.vertices_of("load"), 2]
    print(f"the ball has risen by {rise.mean():.3f} m; see out/grasp/report.html and out/grasp.glb")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
