"""Where a network's nodes are drawn: at their attribute `pos`, or else with the largest component in the middle."""

from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import csgraph, csr_array

from abm.arrays import Array

_MOST_SPRINGS, _PIVOTS = 300, 30


def layout_of(graph: Any, starts: Array, targets: Array) -> Array:
    """A row for each node, within -1 to 1."""
    given = [place for _, place in graph.nodes(data="pos")]
    if all(np.shape(place) == (2,) for place in given):
        places = np.array(given, float)
        places -= (places.max(axis=0) + places.min(axis=0)) / 2
        return np.asarray(places / (np.abs(places).max() or 1))
    edges = csr_array((np.ones(len(targets)), targets, starts), shape=(len(graph),) * 2)
    labels = csgraph.connected_components(edges, directed=False)[1]
    is_main = labels == np.bincount(labels).argmax()
    others, places = np.flatnonzero(~is_main), np.empty(len(graph), complex)
    places[is_main] = _component(edges[is_main][:, is_main]) * (0.92 if len(others) else 1)
    places[others[np.argsort(labels[others])]] = np.exp(2j * np.pi * np.arange(len(others)) / max(len(others), 1))
    return np.column_stack([places.real, places.imag])


def _component(edges: Any) -> Array:
    """By springs if it is small, and else by pivot MDS (Brandes & Pich 2007). A crowded middle is then spread out."""
    count, rng = edges.shape[0], np.random.default_rng(0)
    if count <= _MOST_SPRINGS:
        places = np.array(list(nx.spring_layout(nx.from_scipy_sparse_array(edges), weight=None, seed=0).values()))
    else:
        pivots = rng.permutation(count)[:_PIVOTS]
        squares = csgraph.shortest_path(edges, "D", directed=False, unweighted=True, indices=pivots).T ** 2
        centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
        places = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
        places += rng.normal(0, 0.01 * places.std(), places.shape)  # Twins would hide each other.
    points = (places - places.mean(axis=0)) @ [1, 1j]
    even = np.sqrt(np.abs(points).argsort().argsort() / count)
    return np.asarray(np.maximum(np.abs(points) / (np.abs(points).max() or 1), even) * np.exp(1j * np.angle(points)))
