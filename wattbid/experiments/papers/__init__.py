"""The five papers' figures and tables, from our own runs."""
