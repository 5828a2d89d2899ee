"""Zarr stores of format 2 and 3, limited to codecs that only decode numbers."""

import base64
import json
import struct
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...errors import ReadError
from .failures import not_self_contained, require
from .limits import ReadLimits
from .stored import Stored, lazy_dataset

# Others, such as pickle, can run code or open further files.
_SAFE_CODECS = {
    *("blosc", "zstd", "zlib", "gzip", "bz2", "lzma", "lz4", "pcodec", "zfpy"),
    *("bytes", "transpose", "sharding_indexed", "vlen-utf8", "vlen-bytes", "shuffle", "packbits"),
    *("delta", "fixedscaleoffset", "quantize", "bitround", "astype"),
    *("crc32", "crc32c", "adler32", "fletcher32"),
}
_CODEC_KEYS = ("codecs", "index_codecs", "filters", "compressor")


def open_zarr(path: Path, name: str, limits: ReadLimits, untrusted: bool) -> list[xr.Dataset]:
    """One Dataset for each group."""
    zarr = require("zarr", "zarr")
    if untrusted and any(item.is_symlink() for item in path.rglob("*")):
        raise not_self_contained(name, "holds a link to another file")
    datasets = []
    for folder, arrays in _groups(path):
        variables = {}
        for array in arrays:
            for description in filter(Path.is_file, (array / "zarr.json", array / ".zarray")):
                _check_codecs(json.loads(description.read_bytes()), name)
            key = array.name if array != path else "value"
            variables[key] = _stored(zarr.open_array(array, mode="r"), array)
        attrs = _metadata(folder, ".zattrs") or _metadata(folder, "zarr.json").get("attributes", {})
        group = {"lesc_group": folder.relative_to(path).as_posix()}
        datasets.append(lazy_dataset(variables, attrs | group, name, limits))
    return datasets


def _metadata(folder: Path, name: str) -> dict[str, Any]:
    return json.loads((folder / name).read_bytes()) if (folder / name).is_file() else {}


def _is_array(folder: Path) -> bool:
    return (folder / ".zarray").is_file() or _metadata(folder, "zarr.json").get(
        "node_type"
    ) == "array"


def _groups(folder: Path) -> Iterator[tuple[Path, list[Path]]]:
    """Found on disk: consolidated metadata could describe other arrays than those checked."""
    children = [folder] if _is_array(folder) else sorted(filter(Path.is_dir, folder.iterdir()))
    arrays = list(filter(_is_array, children))
    yield folder, arrays
    for child in children:
        if child not in arrays:
            yield from _groups(child)


def _check_codecs(description: dict[str, Any], name: str) -> None:
    for key in _CODEC_KEYS:
        listed = description.get(key) or []
        for codec in listed if isinstance(listed, list) else [listed]:
            codec = {"name": codec} if isinstance(codec, str) else codec
            settings = codec.get("configuration") or {}
            kinds = {
                str(d[k]) for d, k in ((codec, "id"), (codec, "name"), (settings, "id")) if k in d
            }
            if unsafe := {kind.removeprefix("numcodecs.") for kind in kinds} - _SAFE_CODECS:
                raise ReadError(
                    f"{name} uses the codec {unsafe.pop()!r}, which is not known to be safe; "
                    "save it again with a common compressor such as zstd."
                )
            _check_codecs(settings, name)


def _stored(array: Any, path: Path) -> Stored:
    attrs = dict(array.attrs)
    names = attrs.pop("_ARRAY_DIMENSIONS", None) or getattr(array.metadata, "dimension_names", None)
    dims = tuple(str(dim or f"dim_{i}") for i, dim in enumerate(names or [None] * array.ndim))
    if isinstance(fill := attrs.get("_FillValue"), str) and len(fill) == 12:
        attrs["_FillValue"] = struct.unpack("<d", base64.b64decode(fill))[0]  # xarray's form
    elif array.metadata.zarr_format == 2 and array.fill_value:  # the default, 0, is also a dry day
        attrs.setdefault("_FillValue", array.fill_value)
    return Stored(
        dims, array.shape, np.dtype(array.dtype), attrs, partial(_read, path), array.chunks
    )


def _read(path: Path, index: tuple[slice, ...]) -> np.ndarray:
    return require("zarr", "zarr").open_array(path, mode="r")[index]
