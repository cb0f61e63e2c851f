"""Models of yes or no, counts, and times to an event."""
