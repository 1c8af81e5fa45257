"""Where each state lies in an `Estimator`'s vectors. `COUNT` grows when a release adds a system."""

from typing import Final

from ._native import STATES

COUNT: Final = STATES
POSITION: Final = slice(0, 3)
"""Earth-fixed, in metres."""
BIAS: Final = 3
"""The clock's, in metres."""
OFFSETS: Final = slice(4, COUNT - 4)
"""What the ranges of each system but GPS hold beyond the bias."""
VELOCITY: Final = slice(COUNT - 4, COUNT - 1)
DRIFT: Final = COUNT - 1
"""The clock's, in metres a second."""
