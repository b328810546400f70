"""The Solara dashboard. Python decides what is shown; the Vue files draw it."""
