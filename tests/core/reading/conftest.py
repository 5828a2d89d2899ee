import itertools

import pytest

from lesc_core.reading import open_field


@pytest.fixture
def write(tmp_path):
    """Write an array or dataset as NetCDF and return the path."""
    numbers = itertools.count()

    def to_netcdf(data, name=None, **options):
        path = tmp_path / (name or f"file{next(numbers)}.nc")
        data.to_netcdf(path, **options)
        return path

    return to_netcdf


@pytest.fixture
def reopen(write):
    """Write an array or dataset as NetCDF and open it with a selection."""
    return lambda data, **selection: open_field(write(data), **selection)
