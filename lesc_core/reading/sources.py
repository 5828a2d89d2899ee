"""The variables of a set of files, opened but not loaded."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import xarray as xr

from ..errors import ReadError
from .coordinates.axes import NOT_A_GRID_ADVICE, dimension_role, role_of, text_attribute
from .formats.failures import is_side_file, reading
from .formats.files import SIDECARS, File, Paths, UnpackingFolder, data_files, named_paths
from .formats.limits import ReadLimits
from .notes import Notes, listing
from .selection import Selection
from .subsets import named_by, one_subset
from .variables import data_names, fields_of, find_name, is_static, note_default

_TABLES = ("CSV", "Parquet")


@dataclass
class OpenFiles:
    """`arrays` gives each variable's array in every file that has it."""

    name: str
    format: str
    arrays: dict[str, list[xr.DataArray]] = field(default_factory=dict)
    subset: tuple[str, ...] | None = None

    def first(self) -> dict[str, xr.DataArray]:
        return {name: arrays[0] for name, arrays in self.arrays.items()}

    def map_names(self) -> list[str]:
        return [name for name, array in self.first().items() if is_static(array)]

    def variables(self) -> list[str]:
        """Those that could be analysed, the default first."""
        names = data_names(self.first())
        # Beside a file for each step, a lone map is no record.
        records = [n for n in names if self.arrays[n][1:] or not is_static(self.arrays[n][0])]
        return records or names

    def choose(self, variable: str | None, notes: Notes) -> str:
        """The variable's name. Of its arrays, only those that belong together are left."""
        names = self.variables()
        if variable is not None and self.arrays:
            variable = find_name(variable, names + [n for n in self.arrays if n not in names])
        elif names:
            variable = names[0]
            note_default(names, notes)
        else:
            helpers = f", only {listing(self.arrays)}" if self.arrays else ""
            raise ReadError(f"{self.name} holds no gridded data{helpers}; give a file that does.")
        files = {
            name: {file for array in arrays for file in _files_of(array)}
            for name, arrays in self.arrays.items()
        }
        lacking = set().union(*files.values()) - files[variable]
        if lacking:
            notes.add(f"Passed over files without {variable!r}: {listing(sorted(lacking), 5)}.")
        self.arrays[variable] = one_subset(self.arrays[variable], self.subset, notes)
        return variable


def open_source(
    paths: Paths,
    selection: Selection,
    limits: ReadLimits,
    untrusted: bool,
    scratch: UnpackingFolder,
    notes: Notes,
    as_record: bool = False,
) -> OpenFiles:
    """`as_record` lets a long series of files, one for each step, become a single array."""
    named = named_paths(paths, untrusted)
    named = [path for path in named if path.suffix.lower() not in SIDECARS] or named
    root = _common_folder(named)
    files = [
        file.within(root, path) if root else file
        for path in named
        for file in data_files(path, scratch, limits, notes, untrusted)
    ]
    tables = [file for file in files if file.format in _TABLES]
    rasters = [file for file in files if file.format == "GeoTIFF"]
    opened = [
        (file, datasets)
        for file in files
        if file.format not in (*_TABLES, "GeoTIFF")
        for datasets in _open(file, limits, scratch, untrusted)
    ]
    if rasters:
        from .raster_series import open_rasters

        # A subset, and copies in another format, are told apart by each file's own name.
        as_series = as_record and not opened and not selection.subset
        opened += open_rasters(rasters, selection, limits, untrusted, as_series, notes)
        order = {file.path: index for index, file in enumerate(files)}
        opened.sort(key=lambda each: order[each[0].path])
    stems = {file.place.rpartition(".")[0] for file in files if file.format not in _TABLES}
    if beside := {file for file in tables if _is_named_after(file, stems)}:
        names = listing(sorted(file.name for file in beside), 4)
        notes.add(f"Passed over tables that are named after a gridded file: {names}.")
    if tables := [file for file in tables if file not in beside]:
        from .tables.gridding import open_tables

        # Tables become one array, so that a subset of them has to be taken first.
        kept = named_by([file.place for file in tables], selection.subset or ())
        tables = [tables[index] for index in kept] or tables
        name = listing((file.name for file in tables), 4)
        # Their joint place has the words of each one's name.
        joint = replace(tables[0], name=name, folder="".join(f"{f.place}/" for f in tables[1:]))
        try:
            opened.append((joint, [open_tables(tables, selection, limits, notes)]))
        except ReadError as error:
            if not (opened and is_side_file(error)):
                raise
            notes.add(f"Passed over tables that hold no gridded record: {name}.")
    formats = dict.fromkeys(file.format for file, _ in opened)
    source = OpenFiles(
        listing((path.name for path in named), 4), ", ".join(formats), {}, selection.subset
    )
    off_grid = []
    for file, datasets in opened:
        seen: set[str] = set()
        for dataset in datasets:
            if positions := _listed_positions(dataset):
                from .tables.point_lists import as_maps

                dataset = as_maps(dataset, positions, file, selection, limits, notes)
            fields = fields_of(dataset, notes)
            if _is_mesh(dataset) or (not fields and len(datasets) == 1 and _has_points(dataset)):
                off_grid.append(file.name)
                continue
            for variable, array in fields.items():
                if variable in seen:
                    variable = f"{text_attribute(dataset.attrs, 'lesc_group')}/{variable}"
                seen.add(variable)
                array.encoding = array.encoding | {"lesc_file": file.name, "lesc_path": file.place}
                source.arrays.setdefault(variable, []).append(array)
    if off_grid and not source.arrays:
        raise ReadError(f"{off_grid[0]} is given at stations or on a mesh; {NOT_A_GRID_ADVICE}.")
    if off_grid:
        notes.add(f"Passed over files of stations or meshes: {listing(off_grid, 5)}.")
    return source


def _files_of(array: xr.DataArray) -> list[str]:
    return array.encoding.get("lesc_series") or [array.encoding["lesc_file"]]


def _is_named_after(file: File, stems: set[str]) -> bool:
    return any(file.place[:end] in stems for end, sign in enumerate(file.place) if sign == ".")


def _common_folder(paths: list[Path]) -> Path | None:
    if len({path.anchor for path in paths}) > 1:  # on several drives
        return None
    return Path(os.path.commonpath([path.parent for path in paths]))


def _open(
    file: File, limits: ReadLimits, scratch: UnpackingFolder, untrusted: bool
) -> list[list[xr.Dataset]]:
    """The file's groups, once for each copy of its steps that it holds."""
    with reading(file.name):
        if file.format == "NetCDF":
            from .formats.netcdf import open_netcdf

            return [open_netcdf(file.path, file.name, limits)]
        if file.format == "Zarr":
            from .formats.zarr_store import open_zarr

            return [open_zarr(file.path, file.name, limits, untrusted)]
        from .formats.grib import open_copies

        return open_copies(file.path, file.name, limits, scratch)


def _is_mesh(dataset: xr.Dataset) -> bool:
    roles = {text_attribute(variable.attrs, "cf_role") for variable in dataset.variables.values()}
    return "mesh_topology" in roles


def _listed_positions(dataset: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The longitudes and latitudes, if the only ones run along one and the same dimension."""
    roles = {n: role_of(n, v) for n, v in dataset.variables.items() if v.dtype.kind in "fiu"}
    lon, lat = ([dataset[n] for n in roles if roles[n] == role] for role in ("lon", "lat"))
    if len(lon) != 1 or len(lat) != 1 or lon[0].ndim != 1 or lon[0].dims != lat[0].dims:
        return None
    has_axes = {"x", "y", "lon", "lat"} & set(dataset.dims)
    return None if has_axes or _is_mesh(dataset) else (lon[0], lat[0])


def _has_points(dataset: xr.Dataset) -> bool:
    series = dataset.set_coords(list(dataset.data_vars))
    return any(dimension_role(series[v], d) == "points" for v in dataset for d in dataset[v].dims)


Source = OpenFiles  # Its name in an earlier release.
