"""Outdoor sites: from a map's features to a ground with its barriers and entrances."""
