"""Your data: upload a community's files, see how they were read, and run them."""
