"""How rows relate to one another: their groups, their times, and those that are absent."""
