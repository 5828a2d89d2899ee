"""A loopback stand-in for the three services, written from what their providers document.

Its values are simulated. It shares no code with the client, and `value` says what any cell holds.
"""

import gzip
import http.server
import re
import tempfile
import threading
import time
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import cftime
import numpy as np
import xarray as xr

from lesc_core.reading import NETCDF_LOCK

CPC = r"/thredds/ncss/grid/Datasets/cpc_global_(?:temp/(tmax|tmin)|precip/(precip))\.(\d{4})\.nc"
NEX = (
    r"/thredds/ncss/grid/AMES/NEX/GDDP-CMIP6/([\w-]+)/(historical|ssp245|ssp585)/r1i1p1f1/"
    r"(tasmax|tasmin|pr)/\3_day_\1_\2_r1i1p1f1_gn_(\d{4})_v2\.0\.nc"
)
SIM2 = r"/data/REF_CC/SIM/QUOT_SIM2_(\d{4})\.csv\.gz"
QUERY = {"var", "north", "south", "west", "east", "horizStride", "time_start", "time_end", "accept"}
NO_LEAP_DAYS = ("NorESM2-MM", "CMCC-ESM2")
UNITS = {"tmax": "degC", "tmin": "degC", "precip": "mm", "pr": "kg m-2 s-1"}
WARMING = {"historical": 0, "ssp245": 2, "ssp585": 4}
# In hectometres: a patch around Paris, less one corner.
SIM2_CELLS = [(x, y) for x in range(5800, 6201, 80) for y in range(24010, 24331, 80)][1:]
PAGE = b"\n<!DOCTYPE html><html><body>Down for maintenance</body></html>"


def is_sea(lat, lon):
    """The middle of the Atlantic, and a bit of the Bay of Biscay."""
    lon = (lon + 180) % 360 - 180
    biscay = (lon > -6) & (lon < -1.5) & (lat > 44) & (lat < 46.5)
    return biscay | ((lon > -45) & (lon < -15) & (lat > 20) & (lat < 55))


def value(date, lat, lon):
    """(day, lat, lon) for dates written as YYYYMMDD: waves, with other phases every day."""
    lat, lon = np.meshgrid(np.asarray(lat, float), np.asarray(lon, float) % 360, indexing="ij")
    angles = np.arange(24) * 2.4
    east = np.round(np.cos(angles) * np.linspace(3, 60, 24))  # whole waves round the globe
    north = np.sin(angles) * np.linspace(4, 80, 24)
    phases = np.radians(np.multiply.outer(east, lon) + np.multiply.outer(north, lat))
    weights = np.array([np.random.default_rng(day).standard_normal(48) for day in date])
    waves = np.tensordot(weights, np.concatenate([np.sin(phases), np.cos(phases)]), 1)
    return np.where(is_sea(lat, lon), np.nan, 45 - lat / 2 + 0.7 * waves).astype("f4")


def sim2_value(date, x, y):
    return round((date % 9973 * 7 + x // 80 * 31 + y // 80 * 17) % 400 / 10 - 5, 1)


def as_numbers(dates):
    return [date.year * 10000 + date.month * 100 + date.day for date in dates]


def days_of(year, calendar="standard", hour=0):
    start = cftime.datetime(year, 1, 1, hour, calendar=calendar)
    days = xr.date_range(start, periods=366, calendar=calendar, use_cftime=True)
    return np.array([day for day in days if day.year == year])


def subset(query, variable, year, model=None, scenario=None):
    """The answer as a Dataset, with the box and the times rounded outwards."""
    step = 0.25 if model else 0.5
    lat = np.arange(-60, 90, step) + step / 2 if model else np.arange(89.75, -90, -step)
    lon = np.arange(0, 360, step) + step / 2
    north, south, west, east = (float(query[side]) for side in ("north", "south", "west", "east"))
    if set(query) != QUERY or query["var"] != variable or not 0 <= west < east <= 360:
        raise ValueError("Illegal request")
    lat = lat[(lat > south - step) & (lat < north + step)]
    lon = lon[(lon > west - step) & (lon < east + step)]
    calendar = "365_day" if model in NO_LEAP_DAYS else "standard"
    days = days_of(year, calendar, 12 if model else 0)
    start, end = (
        cftime.datetime.strptime(query[name], "%Y-%m-%dT%H:%M:%SZ", calendar=days[0].calendar)
        for name in ("time_start", "time_end")
    )
    days = days[max(np.searchsorted(days, start, "right") - 1, 0) : np.searchsorted(days, end) + 1]
    values = value(as_numbers(days), lat, lon)
    if model:
        values += np.float32(273.15 + WARMING[scenario])
    units = "days since 1850-01-01" if model else "hours since 1900-01-01 00:00:00"
    times = cftime.date2num(days, units, calendar).astype(float)
    dataset = xr.Dataset(
        {variable: (("time", "lat", "lon"), values, {"units": UNITS.get(variable, "K")})},
        {
            "time": ("time", times, {"units": units, "calendar": calendar}),
            "lat": ("lat", lat.astype("f8" if model else "f4"), {"units": "degrees_north"}),
            "lon": ("lon", lon.astype("f8" if model else "f4"), {"units": "degrees_east"}),
        },
    )
    if model:
        dataset[variable].encoding = {"_FillValue": np.float32(1e20)}
    else:
        dataset[variable].encoding = {"_FillValue": None, "missing_value": np.float32(-9.96921e36)}
        dataset[variable].attrs["valid_range"] = np.float32([-90, 50])
    return dataset


def table(year):
    """The lines of a year's table: cell after cell, and for each day after day."""
    dates = [date for date in as_numbers(days_of(year)) if date >= 19580801]
    rows = [
        f"{x};{y};{date};0.0;1.2;{sim2_value(date, x, y)};2.5;-40.0;60.0"
        for x, y in SIM2_CELLS
        for date in dates
    ]
    return ["LAMBX;LAMBY;DATE;PRENEI;PRELIQ;T;FF;TINF_H;TSUP_H", *rows]


def encoded(content, accept):
    if isinstance(content, list):
        return gzip.compress(("\n".join(content) + "\n").encode(), 1)
    kind = {"netcdf4": "NETCDF4", "netcdf3": "NETCDF3_CLASSIC"}[accept]
    with tempfile.TemporaryDirectory() as folder, NETCDF_LOCK:
        content.to_netcdf(path := Path(folder, "subset.nc"), format=kind, engine="netcdf4")
        return path.read_bytes()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        service = self.server
        service.asked.append(self.path)
        service.moments.append(time.monotonic())
        fault = service.faults.pop(0) if service.faults else None
        address = urlsplit(self.path)  # A proxy is sent the whole address.
        query = dict(parse_qsl(address.query))
        if isinstance(fault, tuple):
            return self.answer(fault[0], PAGE, fault[1])
        if fault == "silence":
            service.is_silent.set()
            return service.closing.wait(60)
        if fault in ("page", "empty", "hang up"):
            return fault == "hang up" or self.answer(200, PAGE if fault == "page" else b"")
        try:
            content = self.content(address.path, query)
        except (ValueError, KeyError) as error:
            return self.answer(400, str(error).encode())
        if content is None:
            return self.answer(404, PAGE)
        body = encoded(fault(content) if callable(fault) else content, query.get("accept"))
        if fault == "broken off":
            return self.answer(200, body[:-300], {"Content-Length": len(body)})
        return self.answer(200, body[:-300] if fault == "short" else body)

    def content(self, path, query):
        if any(str(year) in path for year in self.server.missing_years):
            return None
        if found := re.fullmatch(CPC, path):
            return subset(query, found[1] or found[2], int(found[3]))
        if (found := re.fullmatch(NEX, path)) and (found[2] == "historical") == (found[4] < "2015"):
            return subset(query, found[3], int(found[4]), found[1], found[2])
        return table(int(found[1])) if (found := re.fullmatch(SIM2, path)) else None

    def answer(self, status, body, headers=None):
        self.send_response(status)
        for name, text in ({"Content-Length": len(body)} | (headers or {})).items():
            self.send_header(name, str(text))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Service(http.server.ThreadingHTTPServer):
    """`faults` spoil the next answers, one each: a word, (status, headers), or a change of content.

    None is a sound answer. `asked` lists the requests, and `moments` when they came.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.asked, self.moments, self.faults, self.missing_years = [], [], [], set()
        self.is_silent, self.closing = threading.Event(), threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()
