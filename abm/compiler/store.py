"""Compiled rules on disk, each under a hash of all that it was made from. An unusable folder is done without."""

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
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

from abm.jit.libraries import calls_in_a_circle

_MOST_FILES = 2000


def name_for(facts: Any) -> str:
    return "rule_" + hashlib.sha256(repr((_surroundings(), facts)).encode()).hexdigest()[:40]


def load(name: str) -> tuple[Any, Any] | None:
    """The compiled result, and the notes that were kept with it."""
    path = _folder() / name
    try:
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            return None
        with global_compiler_lock:
            cpu_target.target_context.refresh()
            reduced, notes = pickle.loads(content[32:])  # As numba's own cache does.
            result = CompileResult._rebuild(cpu_target.target_context, *reduced)
    except Exception:  # Missing, or unusable in any way that unpickling can fail. Compile again.
        return None
    with suppress(OSError):
        path.touch()
    return result, notes


def save(name: str, result: Any, notes: Any) -> None:
    if result.library.has_dynamic_globals or calls_in_a_circle(result.library):
        return
    content = serialize.dumps((result._replace(type_annotation="")._reduce(), notes))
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
