"""The agipc command: the compiled one, and `mesh`."""

import argparse
import os
import signal
import sys
import warnings
from pathlib import Path

from . import _core
from ._meshing import read_mesh, tetrahedralize


def mesh(words: list[str]) -> int:
    parser = argparse.ArgumentParser("agipc mesh", description="Fill a surface with tets")
    parser.add_argument("IN", type=Path, help="a surface, which may be open or cross itself")
    parser.add_argument("OUT", type=Path, help="the .msh file to write")
    parser.add_argument("--size", type=float, help="of an edge; by default 1/20 of the diagonal")
    parser.add_argument("--tolerance", type=float, help="how far the surface may stray")
    a = parser.parse_args(words)
    if a.OUT.suffix.lower() != ".msh":
        parser.error(f"{a.OUT}: OUT must end in .msh")
    warnings.formatwarning = lambda message, *_, **__: f"note: {message}\n"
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
    return 0


def main() -> int:
    if sys.argv[1:2] == ["mesh"]:
        try:
            return mesh(sys.argv[2:])
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
    # Python's own handler would wait for compiled code to return.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.execute([b"agipc", *map(os.fsencode, sys.argv[1:])])


if __name__ == "__main__":
    sys.exit(main())
