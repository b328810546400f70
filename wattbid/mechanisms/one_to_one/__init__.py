"""Rules under which one seller serves the whole demand of one buyer."""
