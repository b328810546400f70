"""What a group gains by lying together, and whether learners come to do that by themselves."""
