"""The tables, verdict, figures and methods paragraph of pooled estimates."""
