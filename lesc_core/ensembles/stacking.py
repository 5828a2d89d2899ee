"""The models' results as one Dataset along `model`."""

import json
import re
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np
import xarray as xr

from ..flags import Flag
from ..method import Method
from ..reading.notes import WARNING, listing
from ..results import yes_no
from .admission import years_text
from .ensemble import Ensemble

# Each side's provenance over all models, and that of both sides together.
SIDES = (("_a", ["_a"]), ("_b", ["_b"]), ("", ["_a", "_b"]))
ENDS = ("", "_lower", "_upper")
TESTED = ("theta_ratio_overall", "footprint_ratio_overall", "beta_difference_overall")
WHOLE_MAP = tuple(name + end for name in TESTED for end in (*ENDS, "_p_value"))
# It would make one note for each model out of the same decision.
CORRELATION = re.compile(r" \(correlation of changes [^)]*\)")


def stacked(ensemble: Ensemble, names: Iterable[str], method: Method) -> xr.Dataset:
    """Those of these variables that any model has; the others get NaN. Attributes that belong to a
    side are the first model's."""
    results = [one.result for one in ensemble.results.values()]
    variables = {}
    for name in names:
        if found := [result.variables[name] for result in results if name in result]:
            missing = found[0].copy(data=np.full(found[0].shape, np.nan))
            values = [result.variables.get(name, missing).values for result in results]
            variables[name] = xr.Variable(
                ("model", *found[0].dims), np.stack(values), found[0].attrs
            )
    first, outlines = results[0], [one.outlines for one in ensemble.results.values()]
    result = xr.Dataset(variables, first.coords, first.attrs)
    result.coords["model"] = _text(list(ensemble.results), "name of the model")
    for side, own in zip("ab", zip(*outlines, strict=True), strict=True):
        result.coords[f"years_{side}"] = _text(list(map(years_text, own)), f"years of side {side}")
    members = np.array([sides[1].subject.n_members for sides in outlines], np.int32)
    result["n_members"] = "model", members, {"long_name": "members pooled in side b", "units": "1"}
    is_paired = np.array([one.attrs["paired"] == "true" for one in results], np.int8)
    result["paired"] = "model", is_paired, {"long_name": "1 if both sides are resampled together"}
    inside = first["flags_a"].values & Flag.OUTSIDE_DOMAIN == 0
    marks = first.variables["shrinks_a"].copy(data=inside.astype(np.int8))
    marks.attrs |= yes_no("the cell is in the common domain", "no yes")
    result["domain"] = marks
    for name in ("paired", "mixed_sources", "different_quantities", "lesc_notes_a", "lesc_notes_b"):
        result.attrs.pop(name, None)
    for name, (end, ends) in product(("lesc_source", "lesc_credit", "lesc_simulated"), SIDES):
        if texts := [one.attrs[k] for e in ends for one in results if (k := name + e) in one.attrs]:
            result.attrs[name + end] = "; ".join(dict.fromkeys(texts))
    return result.assign_attrs(
        lesc_method=json.dumps(method.to_text(defaults=True)),
        lesc_notes="\n".join([*ensemble.notes, *_models_notes(ensemble)]),
        left_out=json.dumps(ensemble.left_out, ensure_ascii=False),
        coarse_model=ensemble.treatment.coarse_model,
    )


def with_note(result: xr.Dataset, note: str) -> xr.Dataset:
    return result.assign_attrs(lesc_notes=f"{result.attrs['lesc_notes']}\n{note}")


def _text(values: Sequence[str], long_name: str) -> xr.Variable:
    return xr.Variable("model", np.array(values, object), {"long_name": long_name})


def _models_notes(ensemble: Ensemble) -> list[str]:
    """Each note once, after the names of its models unless it holds for all."""
    holders: dict[tuple[str, str], list[str]] = {}
    for name, one in ensemble.results.items():
        sides = ("Past", "Future") if one.outlines[0].name else ("Observations", "Model")
        for key, side in zip(("", "_a", "_b"), ("", *sides), strict=True):
            for line in one.result.attrs.get(f"lesc_notes{key}", "").splitlines():
                holders.setdefault((side, CORRELATION.sub("", line)), []).append(name)
    notes = []
    for (side, line), names in holders.items():
        if len(names) == len(ensemble.results) > 1 or side == "Observations":
            whose = "Every model" if side == "Model" else side
        else:
            whose = listing(names) + (f", {side.lower()}" if side in ("Past", "Future") else "")
        warning = WARNING if line.startswith(WARNING) else ""
        notes.append(f"{warning}{whose}: {line.removeprefix(warning)}" if whose else line)
    return notes
