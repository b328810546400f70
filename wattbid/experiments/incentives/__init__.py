"""How much lying pays one agent, and what a market is worth once all bid strategically."""
