"""Where a replication's true means and samples come from. Each kind of source is one file."""
