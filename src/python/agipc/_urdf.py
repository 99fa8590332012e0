"""A URDF's robot as the keys of a scene."""

import itertools
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import scipy

from . import _core
from ._core import InputError, Mesh
from ._forces import Array
from ._overlaps import overlap, surface_of
from ._scene import PathLike, warn
from ._urdf_file import MeshFinder, origin_of, placed_shape, read_robot, rotations
from ._urdf_looks import named_materials, surface_items

MOVING = {"revolute": "hinge", "continuous": "hinge", "prismatic": "slider"}
WATER = 1000.0  # kg/m³, for a link that has a shape and no mass
# A link that has neither: its mass over the lightest other's, and its size over the robot's.
TOKEN_MASS, TOKEN_SIZE = 1e-3, 0.02
# Over the robot's size. Links that are closer would rub from the start: this is the default dhat.
TOUCHING = 1e-3


@dataclass
class Part:
    """Links that fixed joints make one body, in the world's frame."""

    name: str
    origin: Array
    shapes: list[dict[str, Any]] = field(default_factory=list)
    masses: list[tuple[float, Array, Array]] = field(default_factory=list)  # kg, centre, inertia
    # Empty if it is shown as its shapes are.
    surface: list[dict[str, Any]] = field(default_factory=list)


def load_urdf(
    path: PathLike,
    positions: Mapping[str, float] | None = None,
    *,
    base: Literal["fixed", "free"] = "fixed",
    translate: tuple[float, float, float] = (0, 0, 0),
    rotate: tuple[float, float, float] = (0, 0, 0),
    hull: bool = False,
    packages: Mapping[str, PathLike] | None = None,
    visuals: bool = True,
) -> dict[str, Any]:
    """Returns a scene's "gravity", "bodies", "joints" and "contact" for a robot; z is up.

    `positions` gives joints their starting place, in degrees or metres; the scene's joints count
    from there. `rotate` and `translate` place the base. With `hull`, each shape is its convex hull.
    `packages` gives the folder of a `package://` that is not near the file. With `visuals`,
    exports and reports show the links as their <visual>s are. See docs/robots.md.
    """
    try:
        if base not in ("fixed", "free"):
            raise InputError(f'base must be "fixed" or "free", not {base!r}')
        folders = {name: Path(folder).absolute() for name, folder in (packages or {}).items()}
        place = placement(rotations().from_euler("xyz", rotate, degrees=True), translate)
        robot = Robot(Path(path), positions or {}, place, MeshFinder(Path(path), folders))
        if visuals:
            robot.add_visuals()
        scene = robot.scene(base == "fixed", hull)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    warn(f"{path}: {note}" for note in robot.notes)
    return scene


def write_scene(scene: dict[str, Any], path: Path) -> None:
    """Mesh objects go to files beside it, and paths count from its folder."""
    folder = path.absolute().parent
    shapes = [
        shape for body in scene["bodies"] for shape in body["shapes"] + body.get("surface", [])
    ]
    for k, shape in enumerate(shapes):
        if isinstance(mesh := shape.get("mesh"), Mesh):
            shape["mesh"] = folder / f"{path.stem}_{k}.obj"
            _core.write_mesh(shape["mesh"], mesh)
        for key in shape.keys() & {"mesh", "texture"}:
            shape[key] = os.path.relpath(shape[key], folder)
    lists = {key: scene[key] for key in ("bodies", "joints")}
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in scene.items() if k not in lists]
    for key, items in lists.items():
        lines.append(f'"{key}": [' + ",".join(f"\n    {json.dumps(i)}" for i in items) + "\n  ]")
    try:
        path.write_text("{\n  " + ",\n  ".join(lines) + "\n}\n")
    except OSError as error:
        raise _core.OutputError(f"cannot write {path}: {error.strerror}") from None


def placement(rotation: Any, translation: Any) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation.as_matrix(), translation
    return matrix


def axis_of(joint: Any) -> Array:
    axis = np.asarray(joint.axis, float)
    if axis.shape != (3,) or not 0 < np.linalg.norm(axis) < math.inf:
        raise InputError(f"the joint {joint.name} needs an axis with a direction")
    return np.asarray(axis / np.linalg.norm(axis))


def unit_of(joint: Any) -> float:
    """Of a scene, in the URDF's radians or metres."""
    return 1 if joint.type == "prismatic" else math.pi / 180


def limits_of(joint: Any) -> tuple[float, float]:
    limit = joint.limit
    if joint.type == "continuous" or limit is None or (limit.lower is None and limit.upper is None):
        return -math.inf, math.inf
    low, high = limit.lower or 0.0, limit.upper or 0.0
    return (low, high) if low <= high else (-math.inf, math.inf)


class Robot:
    def __init__(
        self, path: Path, positions: Mapping[str, float], base: Array, finder: MeshFinder
    ) -> None:
        robot, unused = read_robot(path)
        self.notes = [f"these are not simulated: {', '.join(unused)}"] if unused else []
        self.finder, self.links, self.materials = finder, robot.links, named_materials(robot)
        for joint in robot.joints:
            if joint.type not in (*MOVING, "fixed", "floating"):
                raise InputError(f"the joint {joint.name} is {joint.type}, which is not supported")
        self.joints = {joint.name: joint for joint in robot.joints if joint.type in MOVING}
        self.starts = self.find_starts(positions)
        self.frames: dict[str, Array] = {}
        self.part_of: dict[str, Part] = {}
        self.parts: list[Part] = []
        self.place_links(robot, base)
        for link in robot.links:
            try:
                self.add_link(link)
            except InputError as error:
                raise InputError(f"the link {link.name}: {error}") from None
        if bare := [link.name for link in robot.links if link.visuals and not link.collisions]:
            self.notes.append(f"these have no <collision>, and touch nothing: {', '.join(bare)}")

    def leader_of(self, joint: Any) -> tuple[Any, float, float]:
        """The joint that it follows in the end, which may be itself, its ratio and its offset."""
        name, ratio, offset = joint.name, 1.0, 0.0
        for _ in self.joints:
            if (mimic := joint.mimic) is None:
                return joint, ratio, offset
            if mimic.joint not in self.joints:
                raise InputError(f"the joint {name} mimics {mimic.joint}, which does not move")
            joint, offset = self.joints[mimic.joint], offset + ratio * mimic.offset
            ratio *= mimic.multiplier
        raise InputError(f"the mimics from the joint {name} run in a circle")

    def find_starts(self, given: Mapping[str, float]) -> dict[str, float]:
        if unknown := [name for name in given if name not in self.joints]:
            raise InputError(
                f"positions has {unknown[0]}, but these move: {', '.join(self.joints)}"
            )
        starts = {}
        for name, joint in self.joints.items():
            leader, ratio, offset = self.leader_of(joint)
            low, high = limits_of(leader)
            value = given[leader.name] * unit_of(leader) if leader.name in given else None
            slack = 1e-4 * unit_of(leader)  # for a limit that was rounded to degrees
            if value is not None and not low - 100 * slack <= value <= high + 100 * slack:
                ends = f"{low / unit_of(leader):g} to {high / unit_of(leader):g}"
                raise InputError(f"positions: {leader.name} must be from {ends}")
            starts[name] = ratio * min(max(value or 0.0, low), high) + offset
            shown = starts[name] / unit_of(joint)
            if leader is joint and value is None and starts[name] != 0:
                self.notes.append(f"{name} cannot be at 0, and starts at its limit, {shown:g}")
            if leader is not joint and not math.isclose(
                given.get(name, shown), shown, abs_tol=1e-6
            ):
                self.notes.append(f"{name} mimics {leader.name}, and so starts at {shown:g}")
        return starts

    def place_links(self, robot: Any, base: Array) -> None:
        names = [link.name for link in robot.links]
        children = [joint.child for joint in robot.joints]
        for joint in robot.joints:
            if missing := {joint.parent, joint.child} - set(names):
                raise InputError(f"the joint {joint.name} names no link: {missing.pop()}")
        roots = [name for name in names if name not in children]
        repeats = [n for group in (names, children, [j.name for j in robot.joints]) for n in group
                   if group.count(n) > 1]  # fmt: skip
        if repeats:
            raise InputError(f"{repeats[0]} is defined twice, or is the child of two joints")
        if len(roots) != 1:
            raise InputError(f"one link must be the child of no joint, and these are: {roots}")
        self.frames[roots[0]] = base
        self.part_of[roots[0]] = Part(roots[0], base[:3, 3])
        for parent in (queue := roots):
            for joint in (joint for joint in robot.joints if joint.parent == parent):
                frame = self.frames[parent] @ origin_of(joint) @ self.move_of(joint)
                self.frames[joint.child] = frame
                own = Part(joint.child, frame[:3, 3])
                self.part_of[joint.child] = self.part_of[parent] if joint.type == "fixed" else own
                queue.append(joint.child)
        if len(self.frames) != len(names):
            raise InputError(f"these links form a loop: {sorted(set(names) - set(self.frames))}")
        firsts = [self.part_of[name] for name in names if self.part_of[name].name == name]
        self.parts = sorted(firsts, key=lambda part: part.name != roots[0])

    def move_of(self, joint: Any) -> Array:
        if joint.type not in MOVING:
            return np.eye(4)
        along = self.starts[joint.name] * axis_of(joint)
        if joint.type == "prismatic":
            return placement(rotations().identity(), along)
        return placement(rotations().from_rotvec(along), 0)

    def add_link(self, link: Any) -> None:
        frame, part = self.frames[link.name], self.part_of[link.name]
        if link.collisions and not part.shapes and part.name == "world":
            part.name = link.name
        for collision in link.collisions:
            if collision.geometry is None:
                raise InputError("a <collision> has no <geometry>")
            part.shapes.append(placed_shape(collision, frame, self.finder))
        if (inertial := link.inertial) is None or inertial.mass in (None, 0):
            return
        if not 0 < inertial.mass < math.inf:
            raise InputError("its mass must be zero or positive")
        place = frame @ origin_of(inertial)
        inertia = np.zeros((3, 3)) if inertial.inertia is None else inertial.inertia
        part.masses.append((inertial.mass, place[:3, 3], place[:3, :3] @ inertia @ place[:3, :3].T))

    def add_visuals(self) -> None:
        """A body with a <visual> that cannot be read keeps its shapes, so that it stays whole."""
        unread = []
        for link in self.links:
            part = self.part_of[link.name]
            items = surface_items(link, self.frames[link.name], self.materials, self.finder)
            if items is None:
                unread.append(part)
            part.surface += items or []
        for part in unread:
            part.surface = []
        if unread:
            names = ", ".join(dict.fromkeys(part.name for part in unread))
            self.notes.append(f"these have a <visual> that is missing or unreadable: {names}")

    def scene(self, is_fixed: bool, hull: bool) -> dict[str, Any]:
        root = self.parts[0]
        is_world = not root.shapes and (is_fixed or not (root.masses or self.is_joined(root)))
        parts = self.parts[1:] if is_world else self.parts
        for shape in (shape for part in parts for shape in part.shapes if hull):
            shape["hull"] = True
        surfaces = [surface_of(part.name, part.shapes) for part in parts]
        points = np.vstack([part.origin for part in self.parts] + [s.vertices for s in surfaces])
        size = float(np.linalg.norm(np.ptp(points, axis=0))) or 1.0
        bodies = [
            {"name": part.name, "type": "obstacle", "shapes": part.shapes}
            if part is root and is_fixed
            else {"name": part.name, "type": "affine", "shapes": part.shapes}
            | self.matter_of(part, surface, size)
            for part, surface in zip(parts, surfaces, strict=True)
        ]
        for body, part in zip(bodies, parts, strict=True):
            body |= {"surface": part.surface} if part.surface else {}
        joints = [
            self.joint_of(joint, root if is_world else None) for joint in self.joints.values()
        ]
        joined = {frozenset(joint["bodies"]) for joint in joints}
        passing = [
            [a.name, b.name]
            for (a, first), (b, second) in itertools.combinations(
                zip(parts, surfaces, strict=True), 2
            )
            if frozenset((a.name, b.name)) not in joined and overlap(first, second, TOUCHING * size)
        ]
        if passing:
            listed = ", ".join(f"{a} and {b}" for a, b in passing)
            self.notes.append(
                f"these overlap or touch at the start, and will not collide: {listed}"
            )
        pairs = [{"bodies": names, "collide": False} for names in passing]
        return {
            "gravity": [0, 0, -9.81],
            "contact": {"pairs": pairs},
            "bodies": bodies,
            "joints": joints,
        }

    def is_joined(self, part: Part) -> bool:
        return any(self.part_of[joint.parent] is part for joint in self.joints.values())

    def matter_of(self, part: Part, surface: Mesh, size: float) -> dict[str, Any]:
        if not part.masses and part.shapes:
            self.notes.append(f"{part.name} has no mass, and gets that of water in its convex hull")
            try:
                return {"mass": WATER * float(scipy.spatial.ConvexHull(surface.vertices).volume)}
            except scipy.spatial.QhullError:
                raise InputError(f"the link {part.name} is flat, and so needs a mass") from None
        lightest = min((m[0] for other in self.parts for m in other.masses), default=1.0)
        masses = part.masses or [(TOKEN_MASS * lightest, part.origin, np.zeros((3, 3)))]
        mass = sum(m for m, _, _ in masses)
        center = np.sum([m / mass * c for m, c, _ in masses], axis=0)
        inertia = np.zeros((3, 3))
        for m, c, own in masses:
            inertia += own + m * (
                np.sum((c - center) ** 2) * np.eye(3) - np.outer(c - center, c - center)
            )
        if not part.shapes and not np.trace(inertia) > 0:
            inertia = mass * (TOKEN_SIZE * size) ** 2 / 6 * np.eye(3)
            self.notes.append(
                f"{part.name} has no shape and no inertia, and is taken as {mass:.3g} kg in a cube "
                f"of {TOKEN_SIZE * size:.3g} m"
            )
        return {"mass": mass, "center_of_mass": center.tolist(), "inertia": inertia.tolist()}

    def joint_of(self, joint: Any, world: Part | None) -> dict[str, Any]:
        frame, unit, start = self.frames[joint.child], unit_of(joint), self.starts[joint.name]
        ends = (self.part_of[joint.child], self.part_of[joint.parent])
        keys: dict[str, Any] = {
            "name": joint.name,
            "type": MOVING[joint.type],
            "bodies": [part.name for part in ends if part is not world],
            "point": frame[:3, 3].tolist(),
            "axis": (frame[:3, :3] @ axis_of(joint)).tolist(),
        }
        low, high = limits_of(joint)
        if math.isfinite(low + high):
            keys["limits"] = [min(low - start, 0) / unit, max(high - start, 0) / unit]
        try:
            if joint.dynamics is not None and (damping := float(joint.dynamics.damping or 0)):
                keys["damping"] = damping
        except ValueError:
            raise InputError(f"the damping of the joint {joint.name} is not a number") from None
        leader, ratio, _ = self.leader_of(joint)
        if leader is not joint:
            return keys | {"mimic": {"joint": leader.name, "ratio": ratio * unit_of(leader) / unit}}
        # Exporters write an effort of 0 where none is known.
        effort = {"max_effort": joint.limit.effort} if joint.limit and joint.limit.effort else {}
        return keys | {"motor": {"position": 0} | effort}
