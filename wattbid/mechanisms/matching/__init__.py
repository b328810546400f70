"""Rules that pair asks with bids one by one, each pair at a price of its own."""
