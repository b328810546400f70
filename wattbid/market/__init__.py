"""The phases of a step, and their state. Begin with step.py and components.py."""
