"""The files that repeat what pyproject.toml says stay in step with it."""

import ast
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import packages_distributions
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


def by_name(lines, python="3.11"):
    where = {"python_version": python, "python_full_version": f"{python}.0"}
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


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13"])
def test_every_dependency_is_pinned_within_its_bounds_and_without_an_address(python):
    text = (ROOT / "constraints.txt").read_text()
    assert "://" not in text
    pins = by_name([line for line in text.splitlines() if not line.startswith("#")], python)
    for name, bounds in by_name(declared(*RUN_TIME, "dev"), python).items():
        assert name in pins, f"{name} is not pinned; run: make pins"
        (pin,) = pins[name]
        assert pin.operator == "==" and pin.version in bounds, name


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
    for name in ("lesc.toml", settings.password_file.name, *(path.name for path in settings.data)):
        assert f"./{name}:/config/{name}:ro" in service["volumes"]
    assert service["ports"] == [f"127.0.0.1:{settings.port}:{settings.port}"]
    nginx = (ROOT / "deploy/nginx.conf").read_text()
    assert f"location {settings.prefix}/ " in nginx
    assert f"proxy_pass http://127.0.0.1:{settings.port};" in nginx
