"""Steps on the agreement of methods, raters and items."""
