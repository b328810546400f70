"""How well the devices plan, against a linear programme that knows the future."""
