"""The built-in imputers, each in a file named as its spec."""
