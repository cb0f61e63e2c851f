"""Steps that compare two groups, or several by their ranks."""
