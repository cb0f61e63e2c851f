"""Steps for responses that are yes or no, counts, or times to an event."""
