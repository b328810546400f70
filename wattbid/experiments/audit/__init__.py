"""Testing what a mechanism claims, through `clear` alone."""
