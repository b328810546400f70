"""Guided lessons: one change, and the same day before and after it."""
