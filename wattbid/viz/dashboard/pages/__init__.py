"""What each page shows, as JSON for the Vue files to draw."""
