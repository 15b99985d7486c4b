"""From the finished units of each point to the values of the dataset."""
