"""Helpers that rules of several families use."""
