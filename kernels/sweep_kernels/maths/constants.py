"""Constants that planning needs too, so they stand apart from compiled code."""

import math

DENSITY_AT_ZERO = 1 / math.sqrt(2 * math.pi)
