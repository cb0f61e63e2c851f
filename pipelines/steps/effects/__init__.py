"""Steps that start from a reported statistic."""
