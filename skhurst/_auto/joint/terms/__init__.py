"""What may be taken out of a series, one term a module."""

from .base import Regressor, Term
from .cycles import Cycles
from .outliers import Outliers
from .shifts import Shifts
from .trend import Trend

TERMS: tuple[Term, ...] = (Trend(), Shifts(), Cycles(), Outliers())
REGRESSORS = tuple(term for term in TERMS if isinstance(term, Regressor))
PARTS = tuple(term.name for term in TERMS)
