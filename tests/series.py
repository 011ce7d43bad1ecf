"""The numbered notebooks, and a way to rerun one as a user would."""

import ast
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from hetnet.reproduce import own_kernel

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = {path.stem: path for path in sorted((ROOT / "notebooks").glob("[0-9][0-9]_*.ipynb"))}


def cells(path, kind):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == kind]


def prose(path):
    return "\n\n".join(cell.source for cell in cells(path, "markdown"))


def widgets():
    """Each call of `explore`: its notebook, its picture function's name, and its sliders."""
    for name, path in NOTEBOOKS.items():
        for cell in cells(path, "code"):
            if cell.source.startswith("explore("):
                call = ast.parse(cell.source).body[0].value
                sliders = {word.arg: ast.literal_eval(word.value) for word in call.keywords}
                yield name, call.args[0].id, sliders


def papermill(notebook, folder, *arguments):
    """Run plain papermill in `folder`. Returns the process; the notebook is folder/out.ipynb."""
    command = [sys.executable, "-m", "papermill", notebook, "out.ipynb", "--no-progress-bar"]
    with TemporaryDirectory() as home:
        return subprocess.run(
            [*map(str, [*command, *arguments])],
            cwd=folder,
            env=own_kernel(Path(home)),
            capture_output=True,
            text=True,
            timeout=900,
        )


def flags(**parameters):
    return [word for name, value in parameters.items() for word in ("-p", name, value)]


def shown(path):
    """All the text that a notebook's code put out."""
    outputs = [output for cell in cells(path, "code") for output in cell.outputs]
    data = [output.get("data", {}) for output in outputs]
    texts = [output.get("text", "") for output in outputs]
    return "\n".join(texts + [d.get("text/markdown", d.get("text/plain", "")) for d in data])
