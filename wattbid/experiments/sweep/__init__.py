"""A grid of settings and seeds, run in parallel."""
