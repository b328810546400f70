"""Where things are and how they are wired: clustering, losses, lines and flows."""
