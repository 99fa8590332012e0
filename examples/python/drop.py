"""Turns a surface into a solid, drops it, and writes an animation: drop.py MODEL."""

import sys

import agipc

solid = agipc.tetrahedralize(agipc.read_mesh(sys.argv[1]))
body = {"mesh": solid, "fit": 0.2, "translate": [0, 0.25, 0], "material": {"young": 5e4}}
floor = {"point": [0, 0, 0], "normal": [0, 1, 0]}
scene = {"steps": 60, "planes": [floor], "contact": {"friction": 0.5}, "bodies": [body]}
run = agipc.Simulator(scene).run("out/drop", overwrite=True)
run.export("out/drop.glb")
