"""Rules that others are measured against."""
