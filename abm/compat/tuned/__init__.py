"""Models that have their rules twice: as methods of an agent, and tuned by hand in a kernel."""
