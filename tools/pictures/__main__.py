"""Redraw the pictures in docs/images; `python -m benchmarks.paper` draws those of the evidence.

Usage: python -m tools.pictures ERA5_FILE [measures] [screens] [figure]

ERA5_FILE has daily maximum temperature over Europe for June and July 1991-2020, which is not in
the repository. The screenshots need Chromium on PATH.
"""

import argparse
import tempfile
from pathlib import Path

from PIL import Image

from .measures import draw_measures
from .tutorial import draw_figure, take_screenshots

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
KINDS = {
    "measures": draw_measures,
    "screens": take_screenshots,
    "figure": lambda _, folder: draw_figure(folder),
}
LARGEST = 1440, 1100


def store(path: Path) -> None:
    """With a palette, which makes a picture a third of the size."""
    image = Image.open(path).convert("RGB")
    image.thumbnail(LARGEST, Image.Resampling.LANCZOS)
    small = image.quantize(
        256, kmeans=2, method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
    )
    small.save(IMAGES / path.name, optimize=True)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("era5", type=Path)
parser.add_argument("kinds", nargs="*", default=KINDS)
options = parser.parse_args()
for kind in options.kinds:
    with tempfile.TemporaryDirectory() as temporary:
        KINDS[kind](options.era5.absolute(), Path(temporary))
        for picture in Path(temporary).glob("*.png"):
            store(picture)
