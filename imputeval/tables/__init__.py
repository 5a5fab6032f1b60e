"""Reading and writing files, column types, and the way to and from the normal form."""
