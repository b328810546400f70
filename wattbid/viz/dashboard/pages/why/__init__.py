"""Why this price: one trade's arithmetic, from its quotes to the bill."""
