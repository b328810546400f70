"""Rules under which a buyer opens a market when it runs short."""
