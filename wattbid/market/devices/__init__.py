"""What uses, makes or stores energy."""
