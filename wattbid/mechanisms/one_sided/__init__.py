"""Auctions that one seller or one buyer holds among many bidders."""
