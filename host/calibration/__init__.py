"""From a recording to a model. Other packages import only the names here.

`preparing` filters the signal, `finding` searches it for units, and `grading` says how good each
one is. `given` begins from the user's own units, and `updating` from a model that is in use.
"""

from .calibrator import calibrate
from .editing import drop_units, merge_units, trust_units
from .grading.picture import check_picture_path, save_picture
from .preparing.checks import check_form
from .preparing.excerpt import LONGEST_S, active_stretch
from .updating.learner import Learner

__all__ = [
    "LONGEST_S",
    "Learner",
    "active_stretch",
    "calibrate",
    "check_form",
    "check_picture_path",
    "drop_units",
    "merge_units",
    "save_picture",
    "trust_units",
]
