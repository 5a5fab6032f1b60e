"""Noticing a series, a panel or groups that the user has not named. `advice.py` has the steps."""
