"""A MkDocs hook that lets the pages be written as files of the clone, with links to its other files.

The README becomes the site's first page. Every other file outside docs/ that a page links to is put under clone/: a
picture as it is, and a source file, a notebook or a folder as a page of its own.
"""

import json
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
DOCS, README = ROOT / "docs", ROOT / "README.md"
_PICTURES = {".png", ".webp", ".jpg", ".svg"}
_CODE_OR_LINK = re.compile(r"^(`{3,}).*?^\1|`[^`\n]*`|(?<=\]\()(?P<target>[^)#:\s]+)(?=[)#])", re.DOTALL | re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> None:
    pending = [README, *(Path(file.abs_src_path) for file in files.documentation_pages() if file.abs_src_path)]
    seen = set(pending)
    while pending:
        path = pending.pop()
        address = _address_of(path)
        if path.suffix in _PICTURES:
            files.append(File.generated(config, address, abs_src_path=str(path)))
            continue
        text, targets = _with_site_links(_markdown_of(path), path)
        if file := files.get_file_from_path(address):
            file.content_string = text
        else:
            files.append(File.generated(config, address, content=text))
        outside = {target for target in targets - seen if not target.is_relative_to(DOCS)}
        pending += sorted(outside)
        seen |= outside


def on_page_markdown(markdown: str, **_: Any) -> str:
    r"""GitHub needs `\|` for a bar in a table's code, where MkDocs would show the backslash."""

    def unescaped(row: re.Match[str]) -> str:
        return re.sub("`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    return re.sub(r"^\|.*", unescaped, markdown, flags=re.MULTILINE)


def _address_of(path: Path) -> str:
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    address = f"clone/{path.relative_to(ROOT).as_posix()}".replace("/.", "/_")  # MkDocs leaves hidden files out.
    return address if path.suffix in _PICTURES else f"{address}.md"


def _with_site_links(text: str, path: Path) -> tuple[str, set[Path]]:
    """The text with its links as the site needs them, and their targets. A broken link is left for MkDocs to report."""
    targets = set()

    def rewritten(found: re.Match[str]) -> str:
        if not found["target"]:
            return found[0]
        target = (path.parent / found["target"]).resolve()
        if not target.exists() or not target.is_relative_to(ROOT):
            return found[0]
        targets.add(target)
        return posixpath.relpath(_address_of(target), posixpath.dirname(_address_of(path)) or ".")

    return _CODE_OR_LINK.sub(rewritten, text), targets


def _markdown_of(path: Path) -> str:
    name = path.relative_to(ROOT).as_posix()
    if path.is_dir():
        listed = sorted(file.name for file in path.iterdir() if file.suffix in (".py", ".ipynb", ".toml"))
        return f"# {name}/\n\n" + "".join(f"- [`{file}`]({path.name}/{file})\n" for file in listed)
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".md":
        return text
    if path.suffix == ".ipynb":
        return "\n\n".join([*_cells_of(text), f"*To run this lesson, open `{name}` in Jupyter.*"])
    return f"---\nsearch: {{exclude: true}}\n---\n# {name}\n\n````{path.suffix[1:]}\n{text}\n````\n"


def _cells_of(notebook: str) -> Iterator[str]:
    for cell in json.loads(notebook)["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            yield f"```python\n{source}\n```"
        else:
            yield source.replace("<details>", "<details markdown>")
