"""Grids, networks and continuous space. Each is a Mesa space whose contents live in arrays."""
