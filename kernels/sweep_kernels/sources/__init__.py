"""Where a replication's true means and samples come from. Each law of noise is one file."""
