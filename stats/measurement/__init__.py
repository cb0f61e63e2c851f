"""The agreement of methods, raters and items."""
