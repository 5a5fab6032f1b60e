"""Cross-validating a learner, for the score `prediction` and the task `predict`."""
