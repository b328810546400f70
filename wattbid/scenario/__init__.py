"""Checked settings, and the towns that they describe."""
