"""The ledger, and the tables and figures of merit that are read from it."""
