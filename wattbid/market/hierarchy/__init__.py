"""The components that the scenario `hierarchy` adds to a step."""
