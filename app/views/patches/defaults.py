"""Two defaults of the libraries that do not suit this page."""

import panel as pn
from bokeh.settings import settings


def install() -> None:
    # Panel stretches a container to suit a plot inside, but ours size themselves in CSS.
    pn.config.respect_explicit_sizing = True
    # Bokeh checks each page as it loads, though the same code builds them all.
    settings.perform_document_validation.set_value(False)
