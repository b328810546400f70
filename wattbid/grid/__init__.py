"""Where things are: projection, clustering and losses."""
