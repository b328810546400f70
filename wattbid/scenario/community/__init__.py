"""A town made from a planner's own files."""
