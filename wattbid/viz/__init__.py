"""The dashboard, and figures of the experiments."""
