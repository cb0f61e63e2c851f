"""Steps that compare means."""
