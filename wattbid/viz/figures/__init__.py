"""Matplotlib figures of the experiments' results."""
