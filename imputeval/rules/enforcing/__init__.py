"""Making any imputer's fills obey a table's rules."""
