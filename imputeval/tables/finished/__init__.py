"""Tables that another program has imputed."""
