"""Equilibria that the agents of a town or a book learn by playing each other."""
