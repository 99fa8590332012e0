"""The solver, contact and aggregates, against SciPy and finite differences."""

import numpy as np
import pytest
import scipy.sparse as sparse
import scipy.sparse.linalg
from scipy.sparse.csgraph import connected_components

import agipc

BAR = agipc.make_shape({"type": "box", "size": [1, 0.1, 0.1], "cells": [40, 4, 4]})
EDGES = np.unique(
    np.sort(BAR.tets[:, [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]].reshape(-1, 2)), axis=0
)


@pytest.fixture(scope="module")
def truss():
    along = np.diff(BAR.vertices[EDGES], axis=1) * [[-1], [1]]
    columns = 3 * EDGES[:, :, None] + np.arange(3)
    rows = np.repeat(np.arange(len(EDGES)), 6)
    strain = sparse.csr_array((along.ravel(), (rows, columns.ravel())))
    matrix = 1e8 * strain.T @ strain + sparse.eye_array(BAR.vertices.size)
    rhs = np.random.default_rng(0).normal(size=BAR.vertices.size)
    return matrix, rhs, scipy.sparse.linalg.spsolve(matrix.tocsc(), rhs)


def error(found, exact):
    return np.linalg.norm(found.ravel() - exact) / np.linalg.norm(exact)


@pytest.mark.parametrize("convert", [sparse.csr_array, sparse.coo_matrix, sparse.triu])
def test_the_solver_agrees_with_scipy(truss, convert):
    matrix, rhs, exact = truss
    solver = agipc.LinearSolver(BAR.vertices, tolerance=1e-8).compute(convert(matrix))
    assert error(solver.solve(rhs), exact) < 1e-6
    assert solver.solve(rhs.reshape(-1, 3), BAR.vertices).shape == BAR.vertices.shape


def test_the_adaptive_solver_gives_a_newton_direction(truss):
    matrix, rhs, exact = truss
    solver = agipc.AdaptiveSolver(BAR.vertices).compute(matrix)
    assert error(solver.solve(rhs, BAR.vertices, 0), exact) < 0.02


def test_a_solve_that_fails_raises(truss):
    matrix, rhs, _ = truss
    with pytest.raises(agipc.Error, match="ran out of iterations"):
        agipc.LinearSolver(BAR.vertices, max_iterations=2).compute(matrix).solve(rhs)
    with pytest.raises(agipc.Error):
        agipc.LinearSolver(BAR.vertices).compute(-matrix).solve(rhs)
    with pytest.raises(agipc.InputError):
        agipc.LinearSolver(BAR.vertices).solve(rhs)
    with pytest.raises(agipc.InputError, match="sparse"):
        agipc.LinearSolver(BAR.vertices).compute(np.eye(3))


def test_the_preconditioner_speeds_up_scipys_cg(truss):
    matrix, rhs, exact = truss
    counts = []
    for m in (
        sparse.diags_array(1 / matrix.diagonal()),
        agipc.Preconditioner(BAR.vertices, matrix),
    ):
        steps = []
        x, status = scipy.sparse.linalg.cg(matrix, rhs, rtol=1e-8, M=m, callback=steps.append)
        assert status == 0 and error(x, exact) < 1e-6
        counts.append(len(steps))
    assert 3 * counts[1] < counts[0]


def test_contact_has_the_derivatives_of_its_energy_and_a_safe_step():
    x = np.array([[0, 0, 0], [1, 0, 0], [0, 0, 1], [0.2, 0.04, 0.3], [0.3, 1, 0.3], [1, 1, 0.5]])
    mesh = agipc.Mesh(x, triangles=[[0, 1, 2], [3, 4, 5]])
    contact = agipc.Contact(mesh, dhat=0.1, stiffness=10, planes=[([0, -0.07, 0], [0, 1, 0])])
    d = 1e-6 * np.random.default_rng(1).normal(size=x.shape)
    slope = (contact.energy(x + d) - contact.energy(x - d)) / 2
    assert np.sum(contact.gradient(x) * d) == pytest.approx(slope, rel=1e-6)
    change = (contact.gradient(x + d) - contact.gradient(x - d)).ravel() / 2
    assert error(contact.hessian(x, exact=True) @ d.ravel(), change) < 1e-6
    assert np.linalg.eigvalsh(contact.hessian(x).toarray()).min() > -1e-9
    down = np.repeat([[0, 0, 0], [0, -1, 0]], 3, axis=0)
    assert 0.02 < contact.max_step(x, down) < 0.04
    assert contact.least_distance(x) == pytest.approx(0.04)
    assert not contact.intersects(x) and contact.intersects(x + 0.05 * down)


def test_aggregates_are_the_parts_that_did_not_strain():
    coarsener = agipc.Coarsener(BAR)
    x = BAR.vertices + np.outer(BAR.vertices[:, 0] > 0.01, [0.001, 0, 0])
    labels = coarsener.aggregates(x)
    strained = np.abs(BAR.vertices[:, 0] - 0.0125) < 0.013
    kept = EDGES[~strained[EDGES].all(axis=1)]
    graph = sparse.coo_array((np.ones(len(kept)), kept.T), shape=(len(x), len(x)))
    count, parts = connected_components(graph, directed=False)
    assert count == 2 and len(set(zip(labels, parts, strict=True))) == labels.max() + 1 <= 6
    assert coarsener.aggregates(x).max() == 0


def test_untangle_lifts_a_sheet_out_of_a_plane_but_for_its_fixed_vertices():
    sheet = agipc.make_shape({"type": "cloth", "cells": 4})
    x = sheet.vertices + 0.02 * sheet.vertices[:, :1] * [0, 1, 0]
    mesh, floor = agipc.Mesh(x, triangles=sheet.triangles), [([0, 0, 0], [0, 1, 0])]
    high = np.flatnonzero(x[:, 0] > 0.4)
    parted = agipc.untangle(mesh, gap=1e-3, planes=floor, fixed=high)
    assert 0 < parted[:, 1].min() < 2e-3 and np.array_equal(parted[high], x[high])
    with pytest.raises(agipc.InputError, match="cannot be parted"):
        agipc.untangle(mesh, gap=1e-3, planes=floor, fixed=np.arange(len(x)))
