"""The normal distribution, polynomials and random streams: nothing of the model."""
