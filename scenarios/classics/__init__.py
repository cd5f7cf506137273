"""Four textbook models, each one file of ordinary agents with no kernel."""
