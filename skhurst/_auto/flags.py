"""The names in ``flags_``: the features that the fit allowed for, and then the doubts."""

import numpy as np

from .doubts import DOUBTS, Evidence
from .joint.parts import terms_found
from .joint.terms import PARTS

FLAGS = (*PARTS, "bend", "gaps", *DOUBTS)


def flags_of(case: Evidence) -> dict[str, np.ndarray]:
    """Return which rows have each of ``FLAGS``."""
    return {
        **terms_found(case.fit),
        "bend": case.spectrum.is_bent & (not case.scales_given),
        "gaps": case.rows.n_observed < case.rows.n,
        **{name: doubt.test(case) for name, doubt in DOUBTS.items()},
    }


def pack(flags: dict[str, np.ndarray]) -> np.ndarray:
    """Return each row's flags as the bits of one integer, which makes chunks cheap to merge."""
    return 2 ** np.arange(len(FLAGS)) @ np.array([flags[name] for name in FLAGS])


def unpack(packed: np.ndarray) -> np.ndarray:
    """Return an object array with a tuple of names for each number."""
    distinct, which = np.unique(packed, return_inverse=True)
    names = (tuple(f for bit, f in enumerate(FLAGS) if code >> bit & 1) for code in distinct)
    return np.fromiter(names, dtype=object, count=distinct.size)[which]
