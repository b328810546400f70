"""From a step's reports to its trades."""
