"""Reading XML as a stream. A document type is refused, since its entities could name other files or swell."""

import codecs
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from abm.errors import InputError
from abm.inputs.text import decoded

_PIECE = 2**20


def parse_xml(
    path: Path,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None],
    text: Callable[[str], None] | None = None,
) -> None:
    """The encoding is told from the bytes, as an editor may have changed it and left the declaration."""
    parser = expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.StartDoctypeDeclHandler, parser.buffer_text = _refuse, True
    try:
        if _is_plain(path):
            with path.open("rb") as file:
                parser.ParseFile(file)
        else:
            parser.Parse((decoded(path.read_bytes()) or "").lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"is not whole and valid XML: {error}. Export it again.") from None
    except InputError as error:
        raise InputError(f"line {parser.CurrentLineNumber}: {error}") from None


def _is_plain(path: Path) -> bool:
    """UTF-8 from its first bracket on."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        piece = file.read(_PIECE)
        if not piece.startswith(b"<") or piece[1:2] == b"\0":
            return False
        try:
            while piece:
                decoder.decode(piece)
                piece = file.read(_PIECE)
        except UnicodeError:
            return False
    return True


def _refuse(*details: object) -> NoReturn:
    raise InputError("declares a document type, which is not read. Remove the <!DOCTYPE …> part.")
