"""A mass-spring cloth falls, in a Newton loop that takes contact and PCG from agipc."""

from typing import Any

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

import agipc

Points = NDArray[np.float64]
DT, MASS, STIFFNESS = 0.01, 1e-3, 50.0

cloth = agipc.make_shape({"type": "cloth", "size": 0.5, "cells": 12})
rest = cloth.vertices
edges = np.unique(np.sort(cloth.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)), axis=0)
rows = np.repeat(np.arange(len(edges)), 2)
difference = sparse.csr_array((np.tile([1.0, -1.0], len(edges)), (rows, edges.ravel())))
lengths = np.linalg.norm(difference @ rest, axis=1, keepdims=True)
each_axis = sparse.kron(difference, sparse.eye_array(3))

contact = agipc.Contact(cloth, dhat=2e-3, stiffness=100, planes=[([0, -0.08, 0], [0.2, 1, 0])])
solver = agipc.LinearSolver(rest, tolerance=1e-4)


def energy_and_gradient(x: Points, predicted: Points) -> tuple[float, Points]:
    spans = difference @ x
    stretch = spans * (1 - lengths / np.linalg.norm(spans, axis=1, keepdims=True))
    energy = MASS / DT**2 * np.sum((x - predicted) ** 2) + STIFFNESS * np.sum(stretch**2)
    gradient = MASS / DT**2 * (x - predicted) + STIFFNESS * difference.T @ stretch
    return energy / 2 + contact.energy(x), gradient + contact.gradient(x)


def elastic_hessian(x: Points) -> Any:
    """With inertia, and without the negative curvature of springs that are squeezed."""
    spans = difference @ x
    length = np.linalg.norm(spans, axis=1)[:, None, None]
    slack = np.minimum(lengths[:, None] / length, 1)
    blocks = (1 - slack) * np.eye(3) + slack * spans[:, :, None] * spans[:, None] / length**2
    springs = sparse.bsr_array((blocks, np.arange(len(edges)), np.arange(len(edges) + 1)))
    return MASS / DT**2 * sparse.eye_array(x.size) + STIFFNESS * each_axis.T @ springs @ each_axis


def minimize(x: Points, predicted: Points) -> Points:
    for _ in range(200):
        energy, gradient = energy_and_gradient(x, predicted)
        direction = solver.compute(elastic_hessian(x) + contact.hessian(x)).solve(-gradient, x)
        step = contact.max_step(x, direction)
        while step > 1e-12 and energy_and_gradient(x + step * direction, predicted)[0] > energy:
            step /= 2
        x = x + step * direction
        if np.abs(direction).max() < 1e-5:
            return x
    raise RuntimeError("Newton's method did not converge")


x, v = rest.copy(), np.zeros_like(rest)
for _ in range(20):
    start, x = x, minimize(x, x + DT * (v + DT * np.array([0, -9.81, 0])))
    v = (x - start) / DT
print(f"least gap {1000 * contact.least_distance(x):.2f} mm")
assert not contact.intersects(x) and contact.least_distance(x) < 2e-3
