"""The project away from its checkout, and whether the committed outputs/ are what it makes."""

import json
import os
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from series import NOTEBOOKS, ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def run(*command, **options):
    process = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert process.returncode == 0, process.stderr[-3000:]
    return process.stdout


def install(source, folder):
    """The `hetnet` command of a fresh copy, run in an empty folder. Its dependencies are ours."""
    site, work = folder / "site", folder / "work"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source)
    work.mkdir()
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}, "timeout": 1800}
    where = "from hetnet.library import notebook_folder; print(notebook_folder())"
    assert run(sys.executable, "-c", where, **options).startswith(str(site.resolve()))
    return lambda *arguments: run(site / "bin" / "hetnet", *arguments, **options)


@pytest.mark.slow
def test_a_wheel_reproduces_the_committed_outputs(tmp_path):
    """If this fails after a change to the notebooks or the package, run `make figures`."""
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    install(next(tmp_path.glob("*.whl")), tmp_path)("reproduce")
    new, old = tmp_path / "work" / "outputs", ROOT / "outputs"
    assert sorted(os.listdir(new)) == sorted(os.listdir(old))
    for table in new.glob("*.csv"):
        made, committed = pd.read_csv(table), pd.read_csv(old / table.name)
        pd.testing.assert_frame_equal(made, committed, rtol=2e-5, atol=1e-6, obj=table.name)
    made, committed = (json.loads((folder / "manifest.json").read_text()) for folder in (new, old))
    for part in "parameters", "notebooks", "scenario_defaults":
        assert made[part] == committed[part]


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this copy is not a git repository")
def test_an_install_from_a_git_url_has_the_notebooks(tmp_path):
    install(f"git+{ROOT.as_uri()}", tmp_path)("init", "mine")
    assert sorted(p.stem for p in (tmp_path / "work" / "mine").glob("*.ipynb")) == list(NOTEBOOKS)


def test_outputs_hold_the_nine_figures_and_twenty_claims():
    for number in range(1, 10):
        files = (ROOT / "outputs").glob(f"fig{number:02}_*")
        assert sorted(file.suffix for file in files) == [".csv", ".pdf", ".png"]
    assert list(pd.read_csv(ROOT / "outputs" / "claims.csv")["number"]) == [*range(1, 21)]


def test_the_tested_versions_lie_in_the_declared_ranges():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if line[:1].isalnum()]
    extras = [text for group in PROJECT["optional-dependencies"].values() for text in group]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        name = canonicalize_name(wanted.name)
        versions = [s.version for pin in pins if pin.name == name for s in pin.specifier]
        assert versions and all(map(wanted.specifier.contains, versions)), name


def test_the_conda_environment_agrees_with_the_project():
    python, pip, installed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert (python, pip) == ("python" + PROJECT["requires-python"], "pip")
    assert installed == {"pip": ["--constraint constraints.txt", "--editable ."]}
