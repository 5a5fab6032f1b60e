"""Text files, and the typing of text cells that spreadsheets share with them."""
