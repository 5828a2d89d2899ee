"""The parameters that many public functions share, each described once."""

import inspect
import re
from collections.abc import Callable

HEADING = "Parameters\n----------\n"
SHARED = {
    "field": "Values over time on a grid, such as `open_field` gives.",
    "coefficient": "One of `registered_coefficients()`.",
    "level": "The quantile level of what is extreme: 0.99 is the most extreme 1% of time steps.",
    "thresholds": "A number, several, a map or a stack of maps, in place of each site's quantiles.",
    "covariates": "By name, maps on the field's grid and series along its time axis.",
    "cache": "Keeps fits, so that another level or confidence is not computed again.",
    "progress": "True for a bar, or `callback(fraction, stage)`, which may raise `Cancelled`.",
    "scheduler": "Address or Client of a Dask cluster, which then reads a chunked field.",
    "study": "The field, as a `Study`.",
    "method": "What counts as extreme, and what is estimated.",
    "smoothing": "How the map is smoothed.",
    "coverage": "The region and its weights, from `cover`.",
    "sets": "As from `Study.sets`.",
    "cell": "The site's row and column.",
    "steps": "The number of time steps.",
    "shape": "The number of rows and of columns.",
    "paths": "A file, folder, zip or glob, or several, joined along time.",
    "variable": "The variable or column; by default the only one, or a temperature.",
    "limits": "The most that this read may ask for.",
    "untrusted": "Take names literally, and refuse symbolic links.",
}


def documented[F: Callable[..., object]](function: F, **meanings: str) -> F:
    """Complete a docstring's Parameters from `meanings` and `SHARED`. Its own entries win.

    A parameter that none of them describes is an error when the function is defined.
    """
    if not function.__doc__:  # As under python -OO.
        return function
    parameters = inspect.signature(function).parameters
    if "progress" in parameters and callable(parameters["progress"].default):
        meanings["progress"] = "Called with the share done."
    opening, returns, rest = inspect.cleandoc(function.__doc__).partition("Returns\n-------")
    summary, _, listed = opening.partition(HEADING)
    entries: dict[str, str] = {}
    for entry, names in re.findall(r"(?m)^(\**(\S.*)\n(?:    .*\n)+)", listed):
        first, *others = names.split(", ")
        entries |= {first: entry} | dict.fromkeys(others, "")
    for name in parameters.keys() - entries.keys():
        entries[name] = f"{name}\n    {(SHARED | meanings)[name]}\n"
    listed = "".join(entries[name] for name in parameters)
    function.__doc__ = f"{summary}{HEADING}{listed}\n{returns}{rest}"
    return function
