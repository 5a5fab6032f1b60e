"""What everything else stands on: protocols, hooks, the registry, specs, seeds, errors."""
