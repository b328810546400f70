"""How a microgrid plans its day and runs its battery. No Mesa, and nothing of the town."""
