"""The agipc command: the compiled one, `mesh`, `urdf` and the export to USD."""

import argparse
import os
import signal
import sys
import warnings
from pathlib import Path

from . import _core, _usd
from ._foreign import is_foreign
from ._meshing import read_mesh, tetrahedralize
from ._urdf import load_urdf, write_scene


def mesh(words: list[str]) -> int:
    parser = argparse.ArgumentParser("agipc mesh", description="Fill a surface with tets")
    parser.add_argument("IN", type=Path, help="a surface, which may be open or cross itself")
    parser.add_argument("OUT", type=Path, help="the .msh file to write")
    parser.add_argument("--size", type=float, help="of an edge; by default 1/20 of the diagonal")
    parser.add_argument("--tolerance", type=float, help="how far the surface may stray")
    a = parser.parse_args(words)
    if a.OUT.suffix.lower() != ".msh":
        parser.error(f"{a.OUT}: OUT must end in .msh")
    where = ""
    try:
        surface = read_mesh(a.IN)
        where = f"{a.IN}: "
        solid = tetrahedralize(surface, a.size, tolerance=a.tolerance)
        where = ""
        _core.write_mesh(a.OUT, solid)
    except _core.Error as error:
        print(f"agipc: {where}{error}", file=sys.stderr)
        return 2
    print(f"wrote {a.OUT}: {len(solid.vertices)} vertices, {len(solid.tets)} tets", file=sys.stderr)
    shown = a.OUT.with_name(f"{a.OUT.stem}_surface.obj") if is_foreign(a.IN) else a.IN
    try:
        if shown != a.IN:
            _core.write_mesh(shown, surface)
    except _core.Error as error:
        print(f"agipc: {error}", file=sys.stderr)
        return 2
    print(f'to show it as it was, give its body "surface": "{shown}"', file=sys.stderr)
    return 0


def urdf(words: list[str]) -> int:
    def assignment(text: str) -> tuple[str, str]:
        name, value = text.split("=", 1)
        return name, value

    def position(text: str) -> tuple[str, float]:
        return assignment(text)[0], float(assignment(text)[1])

    parser = argparse.ArgumentParser("agipc urdf", description="Write a robot as a scene file")
    parser.add_argument("IN", type=Path, help="a URDF file")
    parser.add_argument("OUT", type=Path, help="the .json file to write")
    add = parser.add_argument
    add("--position", type=position, action="append", metavar="JOINT=VALUE", help="degrees or m")
    add("--package", type=assignment, action="append", metavar="NAME=FOLDER", help="of package://")
    add("--base", choices=["fixed", "free"], default="fixed")
    add("--hull", action="store_true", help="take the convex hull of each shape")
    a = parser.parse_args(words)
    if a.OUT.suffix.lower() != ".json":
        parser.error(f"{a.OUT}: OUT must end in .json")
    try:
        positions, packages = dict(a.position or ()), dict(a.package or ())
        scene = load_urdf(a.IN, positions, base=a.base, hull=a.hull, packages=packages)
        write_scene(scene, a.OUT)
    except _core.Error as error:
        print(f"agipc: {error}", file=sys.stderr)
        return 2
    counts = f"{len(scene['bodies'])} bodies, {len(scene['joints'])} joints"
    print(f"wrote {a.OUT}: {counts}", file=sys.stderr)
    return 0


def export_usd(words: list[str]) -> int:
    parser = argparse.ArgumentParser("agipc export", description="Convert a run to USD")
    parser.add_argument("DIR", type=Path, help="the folder of a run")
    parser.add_argument("OUT", type=Path, help="NAME.usd, .usda or .usdc")
    parser.add_argument("--every", type=int, default=1, help="takes every N-th frame")
    a = parser.parse_args(words)
    try:
        _usd.export_usd(a.DIR, a.OUT, a.every)
    except _core.Error as error:
        print(f"agipc: {error}", file=sys.stderr)
        return 2
    print(f"wrote {a.OUT}", file=sys.stderr)
    return 0


def main() -> int:
    commands = {"mesh": mesh, "urdf": urdf}
    if any(Path(word).suffix in _usd.SUFFIXES for word in sys.argv[3:]):
        commands["export"] = export_usd
    if command := commands.get("".join(sys.argv[1:2])):
        warnings.formatwarning = lambda message, *_, **__: f"note: {message}\n"
        try:
            return command(sys.argv[2:])
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
    # Python's own handler would wait for compiled code to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.execute([b"agipc", *map(os.fsencode, sys.argv[1:])])


if __name__ == "__main__":
    sys.exit(main())
