"""Errors and warnings as the page tells them: with the user's line, with no flag, and with no folder of the server."""

import logging
import re
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from abm import files
from abm.errors import InputError, SimulationError, is_from_rule, told

_FLAG = re.compile(r"""--set (?:"(\w+)=([^"]*)"|(\w+)=([^\s,;]*[^\s,;.]|))""")
_log = logging.getLogger("abm")
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def _overhear(record: logging.LogRecord) -> bool:
    if record.levelno == logging.WARNING and (hear := _listener.get()):
        hear(record.getMessage())
    return True


_log.addFilter(_overhear)  # A handler would take the place of the one that writes to the terminal.


@contextmanager
def warnings_to(hear: Callable[[str], None]) -> Iterator[None]:
    """Within it, `hear` gets the warnings of this thread, and so those of one tab."""
    token = _listener.set(hear)
    try:
        yield
    finally:
        _listener.reset(token)


def error_text(error: BaseException, model_class: type | None, *, is_own: bool) -> str:
    """A failure is told with its line in the model's folder. In the user's own model, so is a refusal."""
    folder = _folder_of(model_class)
    if is_from_rule(error):
        return told(error)
    if isinstance(error, InputError | SimulationError):
        return with_line(str(error), error, folder if is_own else None) or str(error)
    if not (placed := with_line(named(error), error, folder)) or not is_own:
        _log.error("the viewer met an error", exc_info=error)
    return placed or f"The model failed with a {type(error).__name__}. See the terminal."


def named(error: BaseException) -> str:
    return f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"


def with_line(text: str, error: BaseException, folder: Path | None) -> str:
    """The text with the last line of that folder's code through which the error passed, or else nothing."""
    if isinstance(error, SyntaxError) and error.filename:
        file, number, source = error.filename, error.lineno, error.text
    elif own := [at for at in traceback.extract_tb(error.__traceback__) if Path(at.filename).parent == folder]:
        file, number, source = own[-1].filename, own[-1].lineno, own[-1].line
    else:
        return ""
    return f"{Path(file).name}, line {number}: {text}\n    {(source or '').strip()}"


def for_page(text: str, folders: Iterable[Path]) -> str:
    text = _FLAG.sub(_as_control, re.sub(r'File "[^"]*[/\\]', 'File "', text))
    text = re.sub(r"\b([Ss]et \w+)=", r"\1 to ", text)
    for folder in folders:
        text = re.sub(re.escape(str(folder)) + r"[/\\](tmp\w{8}[/\\])?", "", text)
    return re.sub(re.escape(files.PREFIX) + r"[^\s.']*%2F([^\s.']*)%2Epy", r"\1", text)


def _as_control(flag: re.Match[str]) -> str:
    name, value = flag[1] or flag[3], flag[2] or flag[4]
    return f'"{value}" in the field {name}' if value else f"the field {name}"


def _folder_of(model_class: type | None) -> Path | None:
    file = model_class and getattr(sys.modules.get(model_class.__module__), "__file__", None)
    return Path(file).parent if file else None
