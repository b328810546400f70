"""Time series from meter and price files, recognised by their structure."""
