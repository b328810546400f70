"""Those who decide: the Mesa agents, their bidding strategies, and the controllers' policies."""
