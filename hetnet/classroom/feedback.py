"""nbgrader's feedback page, with whatever a student wrote kept as text."""

from functools import cache
from pathlib import Path
from typing import Any

import nbgrader
from jinja2 import pass_context
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import InvalidNotebook, IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode

from .build import QUIET

STYLE = "<style>pre { white-space: pre-wrap } td, th { padding: 0.2em 1em 0.2em 0 }</style>"


def page(notebook: NotebookNode, heading: str, score: float, out_of: float) -> bytes:
    """A notebook whose cells carry their `score` and `comment`, as HTML."""
    about = {"notebook": heading, "score": score, "max_score": out_of, "late_penalty": 0}
    html, _ = _exporter().from_notebook_node(notebook, {"nbgrader": about})
    return html.replace("</head>", f"{STYLE}</head>", 1).encode(errors="replace")


@cache
def _exporter() -> HTMLExporter:
    formgrader = Path(nbgrader.__file__).parent / "server_extensions" / "formgrader"
    return HTMLExporter(
        template_name="feedback",
        extra_template_basedirs=[str(formgrader / "templates")],
        extra_template_paths=[str(formgrader / "static/node_modules/bootstrap/dist/css")],
        filters={"markdown2html": _markdown},
        log=QUIET,
    )


@pass_context
def _markdown(context: Any, source: str) -> str:
    """Markdown and mathematics, but no HTML: the lecturer opens this page too."""
    pictures = context.get("cell", {}).get("attachments", {})
    renderer = IPythonRenderer(
        escape=True, allow_harmful_protocols=False, exclude_anchor_links=True, attachments=pictures
    )
    try:
        return MarkdownWithMath(renderer=renderer).render(source)
    except (InvalidNotebook, StopIteration):  # it shows a picture that is not attached
        return f"<pre>{renderer.escape_html(source)}</pre>"
