"""Analysis of variance, and comparisons among means."""
