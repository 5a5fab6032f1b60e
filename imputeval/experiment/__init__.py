"""One engine for `rank` and `run`: config, plan, execute, store, analyse."""
