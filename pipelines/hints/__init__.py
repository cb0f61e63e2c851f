"""What to write in place of the words of R, SPSS and their kin. A hint never leads to a different analysis."""
