"""Turns the methods that a pass can reach into one compiled function. docs/architecture.md gives the steps."""
