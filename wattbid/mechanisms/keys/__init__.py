"""The keys by which grid operators divide a community's injection. Bids play no part in them."""
