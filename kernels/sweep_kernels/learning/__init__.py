"""From observations with unknown variances to a state that the policies can read."""
