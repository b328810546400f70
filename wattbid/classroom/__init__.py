"""A class that bids from its phones. Plain pages, so that a phone needs no Solara kernel."""
