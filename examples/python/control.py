"""Lowers a soft pad until it presses with 20 N, by reading its force and steering a motor."""

import agipc

scene = {
    "planes": [{"point": [0, 0, 0], "normal": [0, 1, 0]}],
    "bodies": [
        {"name": "pad", "shape": {"type": "box", "size": 0.05}, "translate": [0, 0.03, 0]},
        {"type": "affine", "shape": {"type": "box", "size": 0.05}, "translate": [0, 0.081, 0]},
    ],
    "joints": [{"type": "slider", "bodies": [1], "axis": [0, -1, 0]}],
    "attachments": [{"bodies": ["pad", 1], "box": [[-1, 0.054, -1], [1, 1, 1]]}],
}
sim = agipc.Simulator(scene)
for _ in range(100):
    force = sim.contact_force("pad")[1]
    sim.set_motor(0, velocity=0.001 * (20 - force))
    sim.step()
print(f"{force:.2f} N after {1000 * sim.joints()[0].position:.2f} mm")
assert abs(force - 20) < 0.2
