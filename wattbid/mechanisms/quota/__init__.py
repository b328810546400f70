"""The auctions of export opportunities of Li and Jayaweera, sections 3 and 4."""
