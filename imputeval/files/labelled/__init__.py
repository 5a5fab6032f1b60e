"""Stata, SPSS and SAS files, whose values are codes with labels."""
