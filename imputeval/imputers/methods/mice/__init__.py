"""The `mice_*` imputers. `linear` and `donor_trees` hold what several of them share."""
