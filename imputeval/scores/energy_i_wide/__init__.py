"""The default score.

`score.py` has its steps, and docs/explanation/scores.md its formula and evidence.
"""
