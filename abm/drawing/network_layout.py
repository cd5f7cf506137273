"""Where a network's nodes are drawn: at their `x` and `y`, by their `pos`, or round the largest component."""

import math
from numbers import Real
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np
from scipy.sparse import csgraph, csr_array

from abm.arrays import Array
from abm.drawing.scene import Extent
from abm.spaces import graphs

_MOST_SPRINGS, _PIVOTS = 300, 30
_SQUARE = (-1.05, 1.05, -1.05, 1.05)


class NetworkLayout(NamedTuple):
    positions: Array  # A row for each node.
    extent: Extent = _SQUARE
    labels: tuple[str, str] = ("", "")
    aspect: float = 1


_known: WeakKeyDictionary[Any, NetworkLayout] = WeakKeyDictionary()


def layout_of(network: Any) -> NetworkLayout:
    """It goes by the graph as it was given, and so stays while the edges change."""
    if network not in _known:
        _known[network] = laid_out(network._original, *graphs.targets_in(network._original, network._numbers))
    return _known[network]


def laid_out(graph: Any, degrees: Array, targets: Array) -> NetworkLayout:
    given = [(data.get("x"), data.get("y")) for _, data in graph.nodes(data=True)]
    if all(isinstance(along, Real) and math.isfinite(along) for position in given for along in position):
        return _on_map(np.array(given, float), str(graph.graph.get("crs", "")).lower())
    given = [position for _, position in graph.nodes(data="pos")]
    if all(np.shape(position) == (2,) for position in given):
        positions = np.array(given, float)
        positions -= (positions.max(axis=0) + positions.min(axis=0)) / 2
        return NetworkLayout(positions / (np.abs(positions).max() or 1))
    return NetworkLayout(_by_edges(len(graph), np.cumsum([0, *degrees]), targets))


def _on_map(positions: Array, crs: str) -> NetworkLayout:
    margin = 0.03 * (np.ptp(positions, axis=0).max() or 1)
    (left, bottom), (right, top) = (positions.min(axis=0) - margin).tolist(), (positions.max(axis=0) + margin).tolist()
    if "4326" not in crs and "crs84" not in crs:
        return NetworkLayout(positions, (left, right, bottom, top), ("x", "y"))
    aspect = 1 / max(math.cos(math.radians((bottom + top) / 2)), 0.01)
    return NetworkLayout(positions, (left, right, bottom, top), ("longitude", "latitude"), aspect)


def _by_edges(count: int, starts: Array, targets: Array) -> Array:
    edges = csr_array((np.ones(len(targets)), targets, starts), shape=(count, count))
    labels = csgraph.connected_components(edges, directed=False)[1]
    is_main = labels == np.bincount(labels).argmax()
    others, positions = np.flatnonzero(~is_main), np.empty(count, complex)
    positions[is_main] = _component(edges[is_main][:, is_main]) * (0.92 if len(others) else 1)
    positions[others[np.argsort(labels[others])]] = np.exp(2j * np.pi * np.arange(len(others)) / max(len(others), 1))
    return np.column_stack([positions.real, positions.imag])


def _component(edges: Any) -> Array:
    """By springs if it is small, and else by pivot MDS (Brandes & Pich 2007). A crowded middle is then spread out."""
    count, rng = edges.shape[0], np.random.default_rng(0)
    if count <= _MOST_SPRINGS:
        positions = np.array(list(nx.spring_layout(nx.from_scipy_sparse_array(edges), weight=None, seed=0).values()))
    else:
        pivots = rng.permutation(count)[:_PIVOTS]
        squares = csgraph.shortest_path(edges, "D", directed=False, unweighted=True, indices=pivots).T ** 2
        centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
        positions = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
        positions += rng.normal(0, 0.01 * positions.std(), positions.shape)  # Twins would hide each other.
    points = (positions - positions.mean(axis=0)) @ [1, 1j]
    even = np.sqrt(np.abs(points).argsort().argsort() / count)
    return np.asarray(np.maximum(np.abs(points) / (np.abs(points).max() or 1), even) * np.exp(1j * np.angle(points)))
