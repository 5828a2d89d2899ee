"""Write lesc_core/_keywords.py from the options' own declarations: `make keywords`."""

import types
from pathlib import Path
from typing import get_args, get_origin

import lesc_core as lesc

TARGET = Path(__file__).resolve().parents[1] / "lesc_core" / "_keywords.py"
FUNCTIONS = {
    "Extreme": lesc.event_catalogue,
    "Yearly": lesc.how_often,
    "Spell": lesc.mean_spell,
    "Spread": lesc.spread,
    "Estimate": lesc.estimate_map,
    "Compare": lesc.compare,
    "Smooth": lesc.smooth_map,
    "Open": lesc.open_field,
    "Prepare": lesc.prepare,
    "Fetch": lesc.fetch,
}
HEADER = '''"""The public functions' keywords, for editors and mypy. Written by `make keywords`."""

from collections.abc import Iterable
from typing import TypedDict
'''


def accepted(annotation):
    """What an option takes: its own type, its text form, and one item or many for a tuple."""
    union = get_args(annotation) if isinstance(annotation, types.UnionType) else [annotation]
    names = []
    for kind in union:
        if get_origin(kind) is tuple:
            item = get_args(kind)[0].__name__
            names += [f"Iterable[{item}]", item]
        elif kind is not type(None):
            names.append(kind.__name__)
    return " | ".join(dict.fromkeys([*names, "str", *(["None"] if type(None) in union else [])]))


def source():
    """Each class extends the last one before it whose keywords it has too."""
    text, written = HEADER, {"TypedDict": {}}
    for name, function in FUNCTIONS.items():
        fields = function.keyword_fields
        base = next(one for one in reversed(written) if written[one].keys() <= fields.keys())
        text += f"\n\nclass {name}Keywords({base}, total=False):\n"
        for field in fields.values():
            if field.name not in written[base]:
                text += f"    {field.name}: {accepted(field.type)}\n"
        written[f"{name}Keywords"] = fields
    return text


if __name__ == "__main__":
    TARGET.write_text(source(), "utf-8")
