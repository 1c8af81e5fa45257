"""A GNSS L1 software receiver, with blocks of your own in NumPy.

    result = lockloom.run("drive.sdrx", truth="truth.csv", set={"measurements.mask_deg": 5})
    result.pvt, result.channels, result.events, result.summary

Each task takes the flags of the `lockloom` command of its name, with `_` for `-`.
"""

from . import messages, states
from ._block import Block, Input
from ._error import Error, InputWarning
from ._estimator import Equations, Estimator, Reset, Update
from ._laws import CarrierDiscriminator, Cn0Estimator, CodeDiscriminator, Estimate, LoopFilter
from ._native import __version__
from ._pipeline import Pipeline
from ._progress import Progress
from ._results import Comparison, Probed, Result, Simulated, Tested
from ._settings import OutputFile, setting
from ._tasks import acquire, compare, describe, probe, run, simulate, test
from .messages import Batch, Message, Record

__all__ = [
    "Batch",
    "Block",
    "CarrierDiscriminator",
    "Cn0Estimator",
    "CodeDiscriminator",
    "Comparison",
    "Equations",
    "Error",
    "Estimate",
    "Estimator",
    "Input",
    "InputWarning",
    "LoopFilter",
    "Message",
    "OutputFile",
    "Pipeline",
    "Probed",
    "Progress",
    "Record",
    "Reset",
    "Result",
    "Simulated",
    "Tested",
    "Update",
    "__version__",
    "acquire",
    "compare",
    "describe",
    "messages",
    "probe",
    "run",
    "setting",
    "simulate",
    "states",
    "test",
]
