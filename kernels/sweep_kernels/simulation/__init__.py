"""Rules joined into policies, and the simulator that runs them."""
