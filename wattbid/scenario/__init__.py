"""Validated settings, the built-in towns, and readers for users' files."""
