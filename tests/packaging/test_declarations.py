"""The files that repeat what pyproject.toml says stay in step with it."""

import ast
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from collections import defaultdict
from importlib.metadata import packages_distributions, requires
from ipaddress import ip_address, ip_network
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from lesc_app.server.settings import load_settings
from tools.wheels import PYTHON

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
RUN_TIME = ("grib", "geotiff", "shapefile", "zarr", "cluster")
ON_CONDA_FORGE = {
    "arch": "arch-py",
    "dask": "dask-core",
    "eccodes": "python-eccodes",
    "matplotlib": "matplotlib-base",
}


LINUX = {"sys_platform": "linux", "platform_machine": "x86_64"}
ARM_LINUX = {"sys_platform": "linux", "platform_machine": "aarch64"}
MAC = {"sys_platform": "darwin", "platform_machine": "arm64"}
WINDOWS = {"sys_platform": "win32", "platform_machine": "AMD64"}


def by_name(lines, python=PYTHON, system=LINUX):
    where = {"python_version": python, "python_full_version": f"{python}.0"} | system
    bounds = defaultdict(SpecifierSet)
    for wanted in map(Requirement, lines):
        if wanted.name != "lesc" and (wanted.marker is None or wanted.marker.evaluate(where)):
            bounds[canonicalize_name(wanted.name)] &= wanted.specifier
    return dict(bounds)


def declared(*extras):
    optional = PROJECT["optional-dependencies"]
    return PROJECT["dependencies"] + [line for extra in extras for line in optional[extra]]


def conda_environment():
    """The Python version, conda's packages and pip's."""
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    (python, pip, *conda, from_pip) = listed
    assert (pip, from_pip["pip"][-1]) == ("pip", "--editable .")
    in_conda = {Requirement(line).name: Requirement(line).specifier for line in conda}
    return python.removeprefix("python="), in_conda, by_name(from_pip["pip"][:-1])


def test_environment_yml_has_the_same_packages_and_bounds():
    python, conda, pip = conda_environment()
    wanted = by_name(declared(*RUN_TIME), python)
    assert pip == {name: wanted.pop(name) for name in pip}
    assert conda == {ON_CONDA_FORGE.get(name, name): bounds for name, bounds in wanted.items()}


def test_environment_yml_leaves_to_pip_what_conda_forge_could_not_solve():
    """`make stacks` installs it for real."""
    python, _, pip = conda_environment()
    assert python == PYTHON
    assert pip.keys() >= {"arch", "panel", "panel-material-ui", "python-multipart"}
    assert pip.keys() >= {"geoviews", "holoviews"}, "they would bring conda's Panel"


def pinned(*where):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    return by_name([line for line in lines if not line.startswith("#")], *where)


@pytest.mark.parametrize("system", [LINUX, ARM_LINUX, MAC, WINDOWS], ids=str)
def test_every_dependency_is_pinned_within_its_bounds_and_without_an_address(system):
    assert "://" not in (ROOT / "constraints.txt").read_text()
    pins = pinned(PYTHON, system)
    for name, bounds in by_name(declared(*RUN_TIME, "dev"), PYTHON, system).items():
        assert name in pins, f"{name} is not pinned; run: make pins"
        (pin,) = pins[name]
        assert pin.operator == "==" and pin.version in bounds, name


@pytest.mark.parametrize("name, versions", [("netcdf4", "<1.7.5"), ("rasterio", "<1.5.2")])
def test_an_older_mac_gets_a_version_that_has_a_wheel_for_it(name, versions):
    """`make wheels` checks them all, but asks a registry, which a test may not."""
    (pin,) = pinned(PYTHON, MAC)[name]
    assert pin.version in SpecifierSet(versions)


def test_the_project_and_the_image_ask_for_the_same_python():
    assert PROJECT["requires-python"] == f">={PYTHON}"
    assert (ROOT / "Dockerfile").read_text().startswith(f"FROM python:{PYTHON}.")


def test_numba_is_held_to_the_pinned_series_since_its_private_parts_are_used():
    (pin,) = pinned()["numba"]
    following = f"0.{int(pin.version.split('.')[1]) + 1}.0"
    assert following not in by_name(declared())["numba"]


@pytest.mark.skipif(sys.platform != "linux", reason="the image is Linux's")
def test_everything_that_the_image_installs_is_pinned():
    """By what the installed wheels declare, which can be more than the resolver saw."""
    found, waiting = set(), [(line, "") for line in [*declared(*RUN_TIME), "setuptools"]]
    while waiting:
        line, extra = waiting.pop()
        wanted = Requirement(line)
        if wanted.marker is None or wanted.marker.evaluate({"extra": extra}):
            new = {(canonicalize_name(wanted.name), e) for e in {"", *wanted.extras}} - found
            waiting += [(line, extra) for name, extra in new for line in requires(name) or []]
            found |= new
    names = {name for name, _ in found}
    assert "llvmlite" in names
    assert names - pinned(f"3.{sys.version_info.minor}").keys() == set()


def test_whatever_the_source_imports_is_declared():
    imported = set()
    for path in [*ROOT.glob("app/**/*.py"), *ROOT.glob("lesc_core/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    wanted, providers = by_name(declared(*RUN_TIME)), packages_distributions()
    undeclared = {
        module
        for module in imported - sys.stdlib_module_names - {"lesc_core", "lesc_data"}
        if not wanted.keys() & map(canonicalize_name, providers.get(module, []))
    }
    assert "numpy" in imported
    assert undeclared == set()


def test_the_citation_has_the_projects_version_and_licence():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert (citation["version"], citation["license"]) == (PROJECT["version"], PROJECT["license"])


@pytest.mark.skipif(sys.platform != "linux", reason="hadolint is installed on Linux only")
def test_the_dockerfile_passes_hadolint():
    hadolint = shutil.which("hadolint", path=sysconfig.get_path("scripts"))
    result = subprocess.run([hadolint, ROOT / "Dockerfile"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


def test_the_compose_file_mounts_what_its_settings_name():
    service = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]["lesc"]
    settings = load_settings(ROOT / "deploy/lesc.toml", {"LESC_ADDRESS": "0.0.0.0"}, {})
    settings.check_exposure()
    # A file that is mounted alone would not follow an edit.
    assert settings.password_file.parent == ROOT / "deploy"
    folders = [f"./{path.name}:/config/{path.name}:ro" for path in settings.data]
    assert service["volumes"] == ["state:/state", ".:/config:ro", *folders]
    assert service["ports"] == [f"127.0.0.1:{settings.port}:{settings.port}"]
    nginx = (ROOT / "deploy/nginx.conf").read_text()
    assert f"location {settings.prefix}/ " in nginx
    assert f"proxy_pass http://127.0.0.1:{settings.port};" in nginx


def test_the_manual_names_the_address_that_the_hosts_proxy_has_under_compose():
    compose = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())
    (network,) = compose["networks"]["default"]["ipam"]["config"]
    assert ip_address(network["gateway"]) in ip_network(network["subnet"])
    manual = (ROOT / "docs/how-to/lab-server.md").read_text("utf-8")
    assert f'trusted_proxies = ["{network["gateway"]}"]' in manual
