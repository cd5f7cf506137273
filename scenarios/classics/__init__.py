"""Textbook models, each one file of ordinary agents with no kernel."""
