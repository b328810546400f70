"""The hierarchy above the homes (Li and Jayaweera, section 2)."""
