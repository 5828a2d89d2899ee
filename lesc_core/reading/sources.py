"""The variables of a set of files, opened but not loaded."""

from dataclasses import dataclass, field

import xarray as xr

from ..errors import ReadError
from .coordinates.axes import NOT_A_GRID_ADVICE, dimension_role, text_attribute
from .formats.failures import reading
from .formats.files import File, Paths, Scratch, data_files, named_paths
from .formats.limits import ReadLimits
from .notes import Notes, listing
from .selection import Selection
from .variables import data_names, fields_of, find_name, is_static, note_default


@dataclass
class Source:
    """`arrays` gives each variable's array in every file that has it."""

    name: str
    format: str
    arrays: dict[str, list[xr.DataArray]] = field(default_factory=dict)

    def first(self) -> dict[str, xr.DataArray]:
        return {name: arrays[0] for name, arrays in self.arrays.items()}

    def map_names(self) -> list[str]:
        return [name for name, array in self.first().items() if is_static(array)]

    def choose(self, variable: str | None, notes: Notes) -> str:
        names = data_names(self.first())
        if variable is not None and self.arrays:
            variable = find_name(variable, names + [n for n in self.arrays if n not in names])
        elif names:
            variable = names[0]
            note_default(names, notes)
        else:
            helpers = f", only {listing(self.arrays)}" if self.arrays else ""
            raise ReadError(f"{self.name} holds no gridded data{helpers}; give a file that does.")
        files = {name: {a.encoding["lesc_file"] for a in self.arrays[name]} for name in self.arrays}
        lacking = set().union(*files.values()) - files[variable]
        if lacking:
            notes.add(f"Passed over files without {variable!r}: {listing(sorted(lacking), 5)}.")
        return variable


def open_source(
    paths: Paths,
    selection: Selection,
    limits: ReadLimits,
    untrusted: bool,
    scratch: Scratch,
    notes: Notes,
) -> Source:
    named = named_paths(paths, untrusted)
    files = [file for path in named for file in data_files(path, scratch, limits, notes, untrusted)]
    formats = dict.fromkeys(file.format for file in files)
    source = Source(listing((path.name for path in named), 4), ", ".join(formats))
    tables = [file for file in files if file.format in ("CSV", "Parquet")]
    opened = [
        (file.name, _open(file, selection, limits, untrusted, notes))
        for file in files
        if file not in tables
    ]
    if tables:
        from .tables.gridding import open_tables

        opened.append(
            (listing((f.name for f in tables), 4), [open_tables(tables, selection, limits, notes)])
        )
    for name, datasets in opened:
        seen: set[str] = set()
        for dataset in datasets:
            fields = fields_of(dataset, notes)
            if _is_mesh(dataset) or (not fields and len(datasets) == 1 and _has_points(dataset)):
                raise ReadError(f"{name} is given at stations or on a mesh; {NOT_A_GRID_ADVICE}.")
            for variable, array in fields.items():
                if variable in seen:
                    variable = f"{text_attribute(dataset.attrs, 'lesc_group')}/{variable}"
                seen.add(variable)
                array.encoding = array.encoding | {"lesc_file": name}
                source.arrays.setdefault(variable, []).append(array)
    return source


def _open(
    file: File, selection: Selection, limits: ReadLimits, untrusted: bool, notes: Notes
) -> list[xr.Dataset]:
    with reading(file.name):
        if file.format == "NetCDF":
            from .formats.netcdf import open_netcdf

            return open_netcdf(file.path, file.name, limits)
        if file.format == "Zarr":
            from .formats.zarr_store import open_zarr

            return open_zarr(file.path, file.name, limits, untrusted)
        if file.format == "GRIB":
            from .formats.grib import open_grib

            return open_grib(file.path, file.name, limits)
        from .formats.geotiff import open_geotiff

        return [open_geotiff(file.path, file.name, selection, limits, untrusted, notes)]


def _is_mesh(dataset: xr.Dataset) -> bool:
    roles = {text_attribute(variable.attrs, "cf_role") for variable in dataset.variables.values()}
    return "mesh_topology" in roles


def _has_points(dataset: xr.Dataset) -> bool:
    series = dataset.set_coords(list(dataset.data_vars))
    return any(dimension_role(series[v], d) == "points" for v in dataset for d in dataset[v].dims)
