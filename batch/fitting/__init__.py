"""Comparing a model with observations, and fitting it to them."""
