"""Rules under which everyone trades with the exchange, and not with a chosen partner."""
