"""The default score: `score.py` has its steps, and docs/scores.md its formula and evidence."""
