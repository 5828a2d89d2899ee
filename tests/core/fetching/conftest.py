import pytest
import xarray as xr

import lesc_core as lesc


@pytest.fixture
def fetch(service, tmp_path):
    """Fetches from the stand-in, by default one month in Poland, and gives the file's content."""

    def fetch(source="cpc-tmax", **options):
        usual = {"mirror": service.origin, "pause": 0, "pieces": tmp_path / "pieces", "years": 2003}
        if not options.keys() & {"months", "season"}:
            usual["months"] = 7
        if source != "safran" and "country" not in options:
            usual["box"] = (18, 50, 21, 52)
        path = lesc.fetch(source, tmp_path / "out.nc", **usual | options)
        return xr.load_dataset(path, decode_times=xr.coders.CFDatetimeCoder(use_cftime=True))

    return fetch
