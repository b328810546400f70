"""What a mechanism is given and what it returns, with the checks of both."""
