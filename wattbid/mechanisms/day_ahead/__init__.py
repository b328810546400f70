"""The auctions between a grid and its microgrids of Zhang, Li and Wu (2014)."""
