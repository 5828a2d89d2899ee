import re
from pathlib import Path

import pytest

from lesc_app.server.catalogue import configured, found
from lesc_core.errors import OptionError


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("x")


def test_a_folder_lists_its_data_in_name_order(tmp_path):
    touch(tmp_path, "b.NC", "a.grib", "sub/c.csv.gz", "d.zarr/zarr.json", "d.zarr/inner.nc")
    touch(tmp_path, "notes.txt", ".hidden.nc", ".git/e.nc")
    titles = [entry.title for entry in found(tmp_path)]
    assert titles == ["a.grib", "b.NC", "d.zarr", "sub/c.csv.gz"]


def test_links_are_followed_only_within_the_folder(tmp_path):
    touch(tmp_path, "listed/a.nc", "private/b.nc")
    for name, target in [
        ("inside.nc", "listed/a.nc"),
        ("outside.nc", "private/b.nc"),
        ("folder", "private"),
        ("broken.nc", "listed/gone.nc"),
    ]:
        (tmp_path / "listed" / name).symlink_to(tmp_path / target)
    assert [entry.title for entry in found(tmp_path / "listed")] == ["a.nc", "inside.nc"]


def test_ids_are_stable_distinct_and_no_paths(tmp_path, monkeypatch):
    touch(tmp_path, "one/<b>Été.nc", "two/<b>Été.nc")
    first, second = found(tmp_path)
    monkeypatch.chdir(tmp_path / "two")
    assert found(Path("../one/<b>Été.nc"))[0].id == first.id != second.id
    assert re.fullmatch(r"b-t-[0-9a-f]{8}", first.id)


def test_a_configured_entry_has_its_title_files_and_presets(tmp_path):
    touch(tmp_path, "t2.nc", "t1.nc")
    table = {"id": "t", "title": "Summers", "path": tmp_path / "t*.nc"}
    entry = configured(table | {"season": "JJA", "level": 0.98, "coefficient": "theta2"})
    assert (entry.id, entry.title, entry.names) == ("t", "Summers", ("t1.nc", "t2.nc"))
    assert entry.selection.changed() == {"season": "JJA"}
    assert entry.method.changed() == {"level": 0.98, "coefficient": "theta2"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"id": "../a"}, "id of lower-case letters"),
        ({"path": None}, "needs a path"),
        ({"path": "missing-*.nc"}, "No file matches"),
        ({"seson": "JJA"}, "dataset 'a'.*use season"),
        ({"level": 99}, "dataset 'a'.*level must be between"),
        ({"coefficient": "theta9"}, "dataset 'a'.*theta9"),
    ],
)
def test_a_bad_entry_is_refused_at_the_start(change, message):
    with pytest.raises(OptionError, match=message):
        configured({"id": "a", "path": __file__} | change)
