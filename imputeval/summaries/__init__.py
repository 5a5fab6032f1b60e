"""What the results mean: ranking, pooling, agreement, validity."""
