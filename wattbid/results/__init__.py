"""The record of a run, and the tables, measures, report and files that are read from it."""
