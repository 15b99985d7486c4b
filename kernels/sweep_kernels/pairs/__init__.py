"""Dynamic programs over two alternatives, on lattices and in batches of samples."""
