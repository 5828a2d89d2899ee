"""Keep other libraries' warnings from the user, who gets notes and errors in their place."""

import warnings

from ..execution.holding import held_jointly

quietly = held_jointly(lambda: warnings.catch_warnings(action="ignore"))
