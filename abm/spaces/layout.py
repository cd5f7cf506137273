"""Where a network's nodes are drawn: by their attribute `pos`, by springs if few, and else by their distances."""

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
    elif len(graph) <= _MOST_SPRINGS:
        places = np.array(list(nx.spring_layout(graph, weight=None, seed=0).values()))
    else:
        places = _by_distances(csr_array((np.ones(len(targets)), targets, starts), shape=(len(graph),) * 2))
    places = places - (places.max(axis=0) + places.min(axis=0)) / 2
    return np.asarray(places / (np.abs(places).max() or 1))


def _by_distances(edges: Any) -> Array:
    """Pivot MDS (Brandes & Pich 2007) for the largest component. The other nodes stand in a ring round it."""
    rng, labels = np.random.default_rng(0), csgraph.connected_components(edges, directed=False)[1]
    is_main = labels == np.bincount(labels).argmax()
    pivots = rng.permutation(np.flatnonzero(is_main))[:_PIVOTS]
    squares = csgraph.shortest_path(edges, "D", directed=False, unweighted=True, indices=pivots)[:, is_main].T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    main = (
        np.pad(centred, ((0, 0), (0, 1)))
        @ np.linalg.svd(np.pad(centred, ((0, 2), (0, 1))), full_matrices=False)[2][:2].T
    )
    main = main / (np.hypot(*main.T).max() or 1) + rng.normal(0, 0.004, main.shape)  # Twins would hide each other.
    places, others = np.empty((len(labels), 2)), np.flatnonzero(~is_main)
    angles = np.linspace(0, 2 * np.pi, len(others), endpoint=False)
    places[is_main], places[others[np.argsort(labels[others])]] = (
        main,
        1.1 * np.column_stack([np.cos(angles), np.sin(angles)]),
    )
    return places
