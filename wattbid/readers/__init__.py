"""Users' files as tables, books and series. Nothing here knows a town."""
