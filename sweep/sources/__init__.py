"""What a truth's samples can come from, beside normal noise: laws of SciPy, and tables of runs."""
