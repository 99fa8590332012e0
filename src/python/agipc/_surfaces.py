"""Makes a surface fit for a mesher, and compares the solid with it."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

Points = NDArray[np.float64]
Faces = NDArray[Any]

# A shell whose holes could span more of its area than this has no clear inside.
MOST_HOLES = 0.25
MOST_SHELLS = 2000  # they are compared in pairs
SAMPLES = 2000  # of a surface, to find a part that the solid lacks


def welded(points: Points, faces: Faces) -> tuple[Points, Faces]:
    """Each place once, in an order that the file's numbering does not change."""
    places, numbers = np.unique(points[faces].reshape(-1, 3), axis=0, return_inverse=True)
    faces = numbers.reshape(-1, 3)
    return places, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def area_vectors(corners: Points) -> Points:
    return np.asarray(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2)


def volume_of(corners: Points) -> float:
    return float(np.linalg.det(corners - corners.mean(axis=(0, 1))).sum() / 6)


def winding_number(corners: Points, point: Points) -> float:
    """By the solid angles of the triangles (Van Oosterom and Strackee)."""
    a, b, c = (corners - point).transpose(1, 0, 2)
    la, lb, lc = (np.linalg.norm(corner, axis=1) for corner in (a, b, c))
    below = la * lb * lc + np.vecdot(a, b) * lc + np.vecdot(b, c) * la + np.vecdot(c, a) * lb
    return float(np.arctan2(np.vecdot(a, np.cross(b, c)), below).sum() / (2 * np.pi))


def shells_of(points: Points, faces: Faces) -> tuple[Faces, list[Faces], Points]:
    """Winds faces like their neighbours. Returns them, the sets that this links, and each face's
    length of rim."""
    count = len(faces)
    sides = np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2)
    _, edges, uses = np.unique(np.sort(sides), axis=0, return_inverse=True, return_counts=True)
    edges = edges.reshape(-1)
    order = np.argsort(edges, kind="stable")
    first, second = order[uses[edges[order]] == 2].reshape(-1, 2).T
    # A node for each face as it is, and another for it turned over.
    clash = count * (sides[first, 0] == sides[second, 0])
    rows = np.concatenate([first // 3, first // 3 + count])
    columns = np.concatenate([second // 3 + clash, second // 3 + count - clash])
    graph = scipy.sparse.coo_array((np.ones(len(rows)), (rows, columns)), (2 * count, 2 * count))
    kept, turned = scipy.sparse.csgraph.connected_components(graph, False)[1].reshape(2, -1)
    shell = np.minimum(kept, turned)
    flips = turned < kept
    flips ^= (2 * np.bincount(shell, flips) > np.bincount(shell))[shell]  # as most of them are
    members = np.argsort(shell, kind="stable")
    rims = np.linalg.norm(points[sides[:, 0]] - points[sides[:, 1]], axis=1) * (uses[edges] == 1)
    return (
        np.where(flips[:, None], faces[:, ::-1], faces),
        np.split(members, np.flatnonzero(np.diff(shell[members])) + 1),
        rims.reshape(-1, 3).sum(axis=1),
    )


def wound_outwards(points: Points, faces: Faces) -> tuple[Faces, tuple[float, float] | None]:
    """Turns over each shell that is inside out, as a mirrored part is. What lies inside one turns
    with it, so that a cavity stays one. If all are closed, also returns the least and the most
    volume that they can have together."""
    faces, shells, rims = shells_of(points, faces)
    corners = points[faces]
    areas = np.linalg.norm(area_vectors(corners), axis=1)
    closed = [s for s in shells if rims[s].sum() ** 2 / (4 * np.pi) < MOST_HOLES * areas[s].sum()]
    if len(closed) > MOST_SHELLS:
        return faces, None
    outer: list[tuple[Points, Points, Points, float]] = []
    inner_volume = 0.0
    for shell in sorted(closed, key=lambda s: -abs(volume_of(corners[s]))):
        own, low, high = corners[shell], corners[shell].min((0, 1)), corners[shell].max((0, 1))
        probes = own[:: 1 + len(own) // 8, 0]
        volume = volume_of(own)
        holders = [
            signed
            for around, least, most, signed in outer
            if (least < low).all()
            and (high < most).all()
            and all(abs(winding_number(around, p)) > 0.5 for p in probes)
        ]
        if holders:
            inner_volume += abs(volume)
        else:
            outer.append((own, low, high, volume))
        if (holders[0] if holders else volume) < 0:
            faces[shell] = faces[shell, ::-1]
    volumes = [abs(volume) for *_, volume in outer]
    if not volumes or len(closed) < len(shells):
        return faces, None
    return faces, (max(volumes) - inner_volume, sum(volumes))


def share_left_out(surface: Points, solid: Points, tets: Faces, reach: float) -> float:
    """Of the surface's area, what lies further than `reach` from a ball around each tet."""
    areas = np.cumsum(np.linalg.norm(area_vectors(surface), axis=1))
    chosen = np.searchsorted(areas, (np.arange(SAMPLES) + 0.5) / SAMPLES * areas[-1])
    centers = solid[tets].mean(axis=1)
    radii = np.linalg.norm(solid[tets] - centers[:, None], axis=2).max(axis=1)
    nearest = list(range(1, min(len(tets), 32) + 1))
    distances, found = scipy.spatial.KDTree(centers).query(surface[chosen].mean(axis=1), nearest)
    return float(np.mean((distances - radii[found]).min(axis=1) > reach))
