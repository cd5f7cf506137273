"""All that is private to Mesa, or differs between its versions."""
