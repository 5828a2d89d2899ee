"""The files that repeat what pyproject.toml says stay in step with it."""

import ast
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import packages_distributions, requires
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from lesc_app.server.settings import load_settings

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
RUN_TIME = ("grib", "geotiff", "zarr", "cluster")
ON_CONDA_FORGE = {
    "arch": "arch-py",
    "cf-xarray": "cf_xarray",
    "dask": "dask-core",
    "eccodes": "python-eccodes",
    "matplotlib": "matplotlib-base",
}


LINUX = {"sys_platform": "linux", "platform_machine": "x86_64"}
INTEL_MAC = {"sys_platform": "darwin", "platform_machine": "x86_64"}


def by_name(lines, python="3.11", system=LINUX):
    where = {"python_version": python, "python_full_version": f"{python}.0"} | system
    return {
        canonicalize_name(requirement.name): requirement.specifier
        for requirement in map(Requirement, lines)
        if requirement.name != "lesc"
        and (requirement.marker is None or requirement.marker.evaluate(where))
    }


def declared(*extras):
    optional = PROJECT["optional-dependencies"]
    return PROJECT["dependencies"] + [line for extra in extras for line in optional[extra]]


def test_environment_yml_has_the_same_packages_and_bounds():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert (conda[:2], pip) == (["python=3.11", "pip"], {"pip": ["--editable ."]})
    listed = {Requirement(line).name: Requirement(line).specifier for line in conda[2:]}
    wanted = by_name(declared(*RUN_TIME))
    assert listed == {ON_CONDA_FORGE.get(name, name): bounds for name, bounds in wanted.items()}


def pinned(*where):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    return by_name([line for line in lines if not line.startswith("#")], *where)


@pytest.mark.parametrize("system", [LINUX, INTEL_MAC], ids=["Linux", "Intel Mac"])
@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
def test_every_dependency_is_pinned_within_its_bounds_and_without_an_address(python, system):
    assert "://" not in (ROOT / "constraints.txt").read_text()
    pins = pinned(python, system)
    for name, bounds in by_name(declared(*RUN_TIME, "dev"), python, system).items():
        assert name in pins, f"{name} is not pinned; run: make pins"
        (pin,) = pins[name]
        assert pin.operator == "==" and pin.version in bounds, name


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
