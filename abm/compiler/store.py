"""Compiled code on disk, each under a hash of all that it was made from. An unusable folder is done without."""

import hashlib
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

from abm.jit.libraries import calls_in_a_circle

_MOST_FILES = 2000


def name_for(facts: Any, sort: str = "rule") -> str:
    return f"{sort}_{hashlib.sha256(repr((_surroundings(), facts)).encode()).hexdigest()[:40]}"


def can_keep(library: Any) -> bool:
    return not (library.has_dynamic_globals or calls_in_a_circle(library))


def read(name: str) -> Any:
    """None if it is missing or damaged."""
    path = _folder() / name
    try:
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        found = pickle.loads(content[32:])  # As numba's own cache does.
    except Exception:  # Unpickling can fail in any way.
        return None
    with suppress(OSError):
        path.touch()
    return found


def write(name: str, value: Any) -> None:
    content = serialize.dumps(value)
    partial = _folder() / f"{uuid4()}.partial"
    with suppress(OSError):
        partial.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            partial.replace(partial.with_name(name))
        finally:
            partial.unlink(missing_ok=True)
        if len(kept := list(partial.parent.iterdir())) > _MOST_FILES:
            for old in sorted(kept, key=os.path.getmtime)[: _MOST_FILES // 4]:
                old.unlink()


def _folder() -> Path:
    return Path(numba.config.CACHE_DIR or AppDirs("trailswarm", appauthor=False).user_cache_dir) / "abm-rules"


@cache
def _surroundings() -> Any:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in ("agents", "compiler", "storage", "spaces", "jit", "walkers", "geometry", "compat"):
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    return digest.hexdigest(), versions, numba.config.BOUNDSCHECK, cpu_target.target_context.codegen().magic_tuple()
