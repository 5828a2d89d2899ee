"""An invented summer climate for France: places are roughly right, and no value is observed."""

from typing import NamedTuple

import numpy as np
import scipy
import shapely

KM_PER_DEGREE = 111.2
KM_PER_DEGREE_EAST = KM_PER_DEGREE * np.cos(np.radians(46.5))
COOLING_PER_KM_OF_HEIGHT = 5.5


class Feature(NamedTuple):
    """A bump of this `height`, along a line of (lon, lat), that fades over `width` km."""

    line: list[tuple[float, float]]
    width: float
    height: float = 1.0

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        scale = np.array([KM_PER_DEGREE_EAST, KM_PER_DEGREE])
        points = shapely.points(np.stack([lon, lat], axis=-1) * scale)
        distance = shapely.distance(shapely.LineString(self.line * scale), points)
        return self.height * np.exp(-((distance / self.width) ** 2) / 2)


# Heights in km.
MOUNTAINS = {
    "Alps": Feature([(7.0, 44.3), (6.6, 44.9), (6.9, 45.5), (7.0, 46.0)], 48, 2.3),
    "Pyrenees": Feature([(-0.6, 42.8), (0.7, 42.65), (2.0, 42.45)], 27, 2.0),
    "Massif Central": Feature([(2.6, 45.5), (2.9, 44.9), (3.6, 44.5), (4.0, 45.0)], 48, 1.0),
    "Jura": Feature([(5.9, 46.3), (6.8, 47.1)], 22, 0.95),
    "Vosges": Feature([(6.9, 47.9), (7.15, 48.5)], 17, 0.75),
    "Burgundy plateaus": Feature([(4.1, 47.1), (5.3, 47.8)], 40, 0.35),
}
MEDITERRANEAN = Feature([(3.0, 43.1), (4.7, 43.9), (6.3, 43.4)], 60)


def summer_climate(
    lon: np.ndarray, lat: np.ndarray, km_from_sea: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of the daily maximum temperature, in °C."""
    height = np.max([mountain.at(lon, lat) for mountain in MOUNTAINS.values()], axis=0)
    # The same valleys for every seed, so that all runs share one climate.
    relief = scipy.ndimage.gaussian_filter(np.random.default_rng(0).standard_normal(lon.shape), 1.1)
    height += (0.04 + 0.17 * height) * relief / relief.std()
    coast, south = np.exp(-km_from_sea / 50), MEDITERRANEAN.at(lon, lat)
    mean = 26.3 - 0.85 * (lat - 46.5) + 0.12 * (lon - 2.5) - 2.6 * coast + 2.0 * south
    return mean - COOLING_PER_KM_OF_HEIGHT * height, 3.8 - 0.6 * coast - 0.7 * south
