"""Set up `.venv` in this clone, then run the small locust case or the tests. It needs only Python 3.11 to 3.14.

python3 bootstrap.py demo
python3 bootstrap.py test [pytest arguments]
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = Path(os.environ.get("TRAILSWARM_VENV", ROOT / ".venv"))
PYTHON = str(HOME / ("Scripts" if os.name == "nt" else "bin") / "python")


def install(extras: str) -> None:
    """Install the project, unless that was done for this very pyproject.toml."""
    stamp = HOME / f"installed{extras}-{hashlib.sha256((ROOT / 'pyproject.toml').read_bytes()).hexdigest()[:12]}"
    if stamp.exists():
        return
    print(f"Installing into {HOME}. This takes a minute or two, once.", file=sys.stderr)
    if not (HOME / "pyvenv.cfg").exists():
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    if subprocess.call([PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("error: the installation failed; pip's message is above.")
    stamp.touch()


def main() -> int:
    if not (3, 11) <= sys.version_info[:2] <= (3, 14):
        sys.exit(f"error: TrailSwarm needs Python 3.11 to 3.14, and this is {sys.version.split()[0]}.")
    task, arguments = sys.argv[1:2], sys.argv[2:]
    if task == ["demo"]:
        install("")
        return subprocess.call([PYTHON, "-m", "abm", "run", "locusts", *arguments])
    if task == ["test"]:
        install("[test]")
        # The tests of one file need the same compiled code, which two workers would both compile at once.
        in_parallel = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "--no-loadscope-reorder"]
        return subprocess.call([PYTHON, "-m", "pytest", *in_parallel, *arguments], cwd=ROOT)
    print(__doc__, file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
