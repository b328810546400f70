"""A planner's questions: which keys to hand in, and whether new equipment pays."""
