"""What the rows and columns of a table of observations mean, whatever its format."""
