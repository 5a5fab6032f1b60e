"""The rule language: its syntax, its meaning on a table, and the set of a table's rules."""
