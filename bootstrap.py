"""Set up `.venv` in this clone, and then do one of these. It needs only Python 3.11 to 3.14.

python3 bootstrap.py demo [abm run arguments]    Run a small locust band.
python3 bootstrap.py test [pytest arguments]     Run the tests.
python3 bootstrap.py docs [mkdocs arguments]     Build the manual as a site, in site/.
python3 bootstrap.py install [extras]            Only install, with extras of pyproject.toml such as `notebooks`.
"""

from __future__ import annotations  # So that an older Python gets as far as the message about its version.

import hashlib
import os
import re
import shutil
import subprocess
import sys
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = Path(os.environ.get("TRAILSWARM_VENV", ROOT / ".venv")).absolute()
PROGRAMS = HOME / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
PIP = [PYTHON, "-m", "pip", "--disable-pip-version-check"]


def install(*extras: str) -> None:
    """Install the project with these extras, unless that was done for this very pyproject.toml."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]
    stamps = [HOME / f"installed-{part}-{digest}" for part in ("trailswarm", *extras)]
    if all(stamp.exists() for stamp in stamps):
        return
    require_known(extras)
    started = time.monotonic()
    say(f"[1/3] Setting up {HOME}. This is done once.")
    if not (HOME / "pyvenv.cfg").exists():
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    say("[2/3] Looking for uv, which installs in a fraction of pip's time.")
    uv = find_uv()
    say(f"[3/3] Installing TrailSwarm and the packages that it needs, with {'uv' if uv else 'pip'}.")
    project = ["--editable", f".[{','.join(extras)}]" if extras else "."]
    if not (uv and install_with_uv(uv, project)) and subprocess.call([*PIP, "install", *project], cwd=ROOT, stdout=2):
        sys.exit("error: the installation failed; pip's message is above.")
    for stamp in stamps:
        stamp.touch()
    say(f"Installed in {time.monotonic() - started:.0f} s.")


def require_known(extras: tuple[str, ...]) -> None:
    """The installers would only warn of an extra that does not exist."""
    import tomllib  # An older Python lacks it.

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    known = project["optional-dependencies"]
    for extra in extras:
        if extra not in known:
            sys.exit(f"error: there is no extra {extra!r}. Choose among {', '.join(known)}.")


def find_uv() -> str | None:
    """The uv in the environment or on the PATH. If there is none, pip tries to fetch it into the environment."""
    folders = os.pathsep.join([str(PROGRAMS), os.environ.get("PATH", "")])
    if not shutil.which("uv", path=folders):
        subprocess.call([*PIP, "install", "--quiet", "--only-binary=:all:", "uv"], stdout=2)
    return shutil.which("uv", path=folders)


def install_with_uv(uv: str, project: list[str]) -> bool:
    if subprocess.call([uv, "pip", "install", "--python", PYTHON, *project], cwd=ROOT, env=pips_index() | os.environ):
        say("uv failed, so pip takes over. It needs a few minutes.")
        return False
    return True


def pips_index() -> dict[str, str]:
    """uv does not read pip's settings, so it is told of a mirror that is set there."""
    settings = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True).stdout
    for scope in (":env:", "install", "global"):
        if found := re.search(rf"^{scope}\.index-url='(.+)'$", settings, re.MULTILINE):
            return {"UV_INDEX_URL": found[1]}
    return {}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def main() -> int:
    task, arguments = sys.argv[1:2], sys.argv[2:]
    if task == ["install"]:
        install(*arguments)
        return 0
    if task == ["demo"]:
        install()
        return subprocess.call([PYTHON, "-m", "abm", "run", "locusts", *arguments])
    if task == ["test"]:
        install("test")
        # The tests of one file need the same compiled code, which two workers would both compile at once.
        in_parallel = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder"]
        return subprocess.call([PYTHON, "-m", "pytest", *in_parallel, *arguments], cwd=ROOT)
    if task == ["docs"]:
        install("docs")
        if failed := subprocess.call([PYTHON, "-m", "mkdocs", "build", "--strict", *arguments], cwd=ROOT):
            return failed
        say("To read the manual, open index.html in that folder.")
        return 0
    print(__doc__, file=sys.stderr)
    return 2


if __name__ == "__main__":
    if not (3, 11) <= sys.version_info[:2] <= (3, 14):
        sys.exit(f"error: TrailSwarm needs Python 3.11 to 3.14, and this is {sys.version.split()[0]}.")
    sys.exit(main())
