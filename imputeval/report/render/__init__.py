"""Showing results in the terminal and on the page."""
