"""The terms that may be removed from a series, with one module for each."""

from .base import Regressor, Term
from .cycles import Cycles
from .outliers import Outliers
from .shifts import Shifts
from .trend import Trend

TERMS: tuple[Term, ...] = (Trend(), Shifts(), Cycles(), Outliers())
REGRESSORS = tuple(term for term in TERMS if isinstance(term, Regressor))
PARTS = tuple(term.name for term in TERMS)
