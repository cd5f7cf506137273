"""The manual's snippets. A page's blocks of Python make up one program, and its `text` block is what that prints.

python -m tests.manual [PAGE ...]    runs them compiled, and renews the pages' output and pictures
"""

import io
import re
import runpy
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_PYTHON = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
_OUTPUT = re.compile(r"(?<=^```text\n).*?(?=^```)", re.DOTALL | re.MULTILINE)


def program_of(page):
    """`page` is a path from the clone's root."""
    return "\n\n".join(_PYTHON.findall((ROOT / page).read_text(encoding="utf-8")))


def output_shown(page):
    found = _OUTPUT.search((ROOT / page).read_text(encoding="utf-8"))
    return found[0] if found else None


def pictures_shown(page):
    """The pictures of the page that its program names, and so should draw."""
    links = re.findall(r"!\[.*?\]\((.*?)\)", (ROOT / page).read_text(encoding="utf-8"))
    return [(ROOT / page).parent / link for link in links if f'"{Path(link).name}"' in program_of(page)]


def run(page, folder):
    """Run the page's program as a script in that folder, and return what it prints."""
    script = Path(folder) / "snippet.py"
    script.write_text(program_of(page), encoding="utf-8")
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(str(script), run_name="__main__")
    return printed.getvalue()


def renew(page):
    with tempfile.TemporaryDirectory() as folder:
        printed = run(page, folder)
        for picture in pictures_shown(page):
            shutil.copy(Path(folder) / picture.name, picture)
    page.write_text(_OUTPUT.sub(lambda _: printed, page.read_text(encoding="utf-8"), count=1), encoding="utf-8")


if __name__ == "__main__":
    named = [Path(name).resolve() for name in sys.argv[1:]]
    for page in named or [page for page in PAGES if output_shown(page) is not None or pictures_shown(page)]:
        print(page.relative_to(ROOT), flush=True)
        renew(page)
