"""A Sphinx extension: the repository's address, exercise links, and a site that stands alone."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError

BINDER = "https://mybinder.org"
_EXERCISE_LINK = re.compile(r"\[([^\]\n]+)\]\(\.\./(exercises/[\w/-]+\.ipynb)\)")
_BINDER_MARK = "<!-- binder link -->"


def setup(app: Sphinx) -> dict[str, Any]:
    # The kernels that run the chapters inherit these.
    os.environ.update(HELPERS_SLIDERS="frames", TQDM_DISABLE="1")
    app.connect("config-inited", use_repository)
    app.connect("source-read", link_exercises)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}


def use_repository(app: Sphinx, config: Config) -> None:
    """Turn on the Binder and GitHub buttons only when there is an address for them."""
    options = config.html_theme_options
    if not options.get("repository_url") and "GITHUB_REPOSITORY" in os.environ:
        options["repository_url"] = f"https://github.com/{os.environ['GITHUB_REPOSITORY']}"
    address = options["repository_url"] = (options.get("repository_url") or "").rstrip("/")
    if address and not re.fullmatch(r"https://github\.com/[\w.-]+/[\w.-]+", address):
        raise ConfigError(
            f"repository.url in _config.yml is {address!r}. "
            "Write it as https://github.com/OWNER/NAME, or leave it empty."
        )
    options["use_repository_button"] = bool(address)
    launch = {"binderhub_url": BINDER, "notebook_interface": "jupyterlab"}
    options["launch_buttons"] = launch if address else {}


def link_exercises(app: Sphinx, docname: str, source: list[str]) -> None:
    """In a notebook the link opens the exercise. On the site it downloads it, or opens Binder."""
    options = app.config.html_theme_options
    repository = options["repository_url"].removeprefix("https://github.com/")
    binder = f"{BINDER}/v2/gh/{repository}/{options['repository_branch']}"

    def links(match: re.Match[str]) -> str:
        text, path = match.groups()
        online = f" ([open it in Binder]({binder}?urlpath={quote(f'lab/tree/{path}')}))"
        data = sorted((app.srcdir / path).parent.glob("*.csv"))
        files = ", ".join(
            f"{{download}}`{f.name} <../{Path(path).with_name(f.name).as_posix()}>`" for f in data
        )
        download = f"{{download}}`{text} <../{path}>`" + (f" with {files}" if files else "")
        return download + (online if repository else "")

    source[0] = _EXERCISE_LINK.sub(links, source[0])
    if repository:
        source[0] = source[0].replace(_BINDER_MARK, f"[Open the course in Binder]({binder}).")


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Thebe is not used, and its scripts log an error on every page."""
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename} {asset.attributes}".lower()
        ]
