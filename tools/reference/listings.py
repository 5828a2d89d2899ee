"""The pages that list settings, link parameters, export formats and sources."""

import inspect
from collections.abc import Iterator
from importlib import import_module

from lesc_app import exports
from lesc_app.cli.serve import NOT_FLAGS
from lesc_app.questions import QUESTIONS, answer_class
from lesc_app.server.settings import Settings
from lesc_app.views.frame.screens import SCREENS
from lesc_app.views.screens.export import ASKED_BY_SCREENS
from lesc_app.views.session.link import LINK_VERSION, Inputs, View
from lesc_core import Method, Selection, Smoothing
from lesc_core.fetching import SOURCES, Request

from .markdown import option_table, prose, table

SETTINGS = """\
Each setting of `lesc serve` is a key of the TOML file (`--config` or `LESC_CONFIG`), an environment
variable (`LESC_MAX_UPLOAD`) and a flag (`--max-upload`). The flag wins, then the variable. Relative
paths in the file start at its folder.
[Run a lab server](../how-to/lab-server.md) puts them to use."""
LINKS = f"""\
The page's address holds the whole view. It names a `dataset` by its id, and has one parameter for
each option that differs from its default:

```text
?v={LINK_VERSION}&dataset=iris-a1b&detrend=cubic&level=0.9&site=-74,40.7
```

`v` is the link's version. Without it, the options are added to the dataset's presets. A parameter
that cannot be used is named in a notice, and the rest still applies. A position is longitude and
latitude, or x and y on a grid without them. A map is named as `DATASET:VARIABLE`.
`definition=heatwave` stands for that definition's options, as `--definition` does."""
EXPORTS = """\
The Export screen and the command line's `-o` write these formats, for every question: a map, a
comparison, spells, how often, exposure and the trend (but no GeoTIFF), and events (but no GeoTIFF
or NetCDF). Simulated data is labelled so in each.

A footprint is stored as `theta`, the radius of a disc of its area. So each file also has `area`,
`area_lower` and `area_upper`, and a comparison's has `area_ratio`, as the page shows them."""


def settings_page() -> Iterator[str]:
    yield from ("# Settings", SETTINGS)
    yield f"These have no flag: {', '.join(f'`{name}`' for name in NOT_FLAGS)}."
    sizes = {
        name: f"`{value / 1e9:g} GB`"
        for name, value in vars(Settings()).items()
        if isinstance(value, int) and value >= 10**9
    }
    home = "the user's data folder, such as `~/.local/share/lesc`"
    yield option_table(Settings, state_dir=home, **sizes)


def links_page() -> Iterator[str]:
    yield from ("# Link parameters", LINKS)
    places = [
        (f"`{name}`", ": ".join(filter(None, [one.tab, one.view]))) for name, one in SCREENS.items()
    ]
    yield from ("## View", option_table(View), table(["`screen`", "Opens"], places))
    groups = {"Data": Selection, "Method": Method, "Inputs": Inputs, "Smoothing": Smoothing}
    for title, group in groups.items():
        yield from (f"## {title}", option_table(group))
    for screen, listed in SCREENS.items():
        if own := listed.load_options():
            yield from (f"## {screen.capitalize()} screen", option_table(own, f"{screen}."))
    for name in [name for name in QUESTIONS if name not in (*SCREENS, *ASKED_BY_SCREENS)]:
        if options := (question := answer_class(name).question).options:
            yield from (f"## {question.label}", option_table(options, f"{name}."))


def exports_page() -> Iterator[str]:
    yield from ("# Export formats", EXPORTS)
    for module in dict.fromkeys(one.module for one in exports.FORMATS.values()):
        same = [one for one in exports.FORMATS.values() if one.module == module]
        yield "## " + " and ".join(f"{one.label} (`{one.suffix}`)" for one in same)
        yield prose(inspect.getdoc(import_module(f"{exports.__name__}.{module}")) or "")


def sources_page() -> Iterator[str]:
    yield "# Sources of real data"
    yield "All are daily and cover land only. See [Get real data](../how-to/real-data.md)."
    for service in dict.fromkeys(source.service for source in SOURCES.values()):
        step = f"{service.grid.step / 1000:g} km" if service.grid.crs else f"{service.grid.step:g}°"
        yield f"## {service.title}: {service.kind}"
        yield f"It covers {service.period}, on cells of {step}. {service.caution}".strip()
        yield f"Licence: {service.licence}. Credit: {service.credit}."
        rows = [
            (f"`{name}`", source.quantity.long_name, source.units)
            for name, source in SOURCES.items()
            if source.service == service
        ]
        yield table(["Source", "Variable", "Units"], rows)
    yield from ("## What to ask for", option_table(Request))
