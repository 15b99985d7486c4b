"""From replications to sums, and from sums to estimates with standard errors."""
