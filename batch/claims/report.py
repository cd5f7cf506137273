"""`claims.json` and `report.html`, put together from every entry in a folder."""

import base64
from collections.abc import Mapping
from importlib.resources import files as package_files
from pathlib import Path

import jinja2

from abm.runs import files
from batch.claims.verdicts import tallies

FORMAT = 1
RECORD = "reproduce.json"


def entry_path(folder: Path, id: str) -> Path:
    return folder / "entries" / f"{id}.json"


def write_reports(folder: Path, sources: Mapping[str, str]) -> None:
    """`sources` is for the entries of the first release, which name none."""
    entries = [files.read_json(path) for path in entry_path(folder, "").parent.glob("*.json")]
    for entry in entries:
        if "verdict" in entry:
            entry.setdefault("source", sources.get(entry["id"], "paper"))
    entries.sort(key=lambda entry: (entry["scenario"], entry["position"]))
    files.write_json(folder / "claims.json", [entry for entry in entries if "verdict" in entry])
    pictures = {entry["id"]: files.newest(entry_path(folder, entry["id"]).with_suffix(".png")) for entry in entries}
    figures = {id: base64.b64encode(path.read_bytes()).decode() for id, path in pictures.items() if path.exists()}
    source = (package_files("batch.claims") / "report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    record = files.read_json(folder / RECORD)
    page = template.generate(entries=entries, figures=figures, tallies=tallies(entries), record=record)
    files.write_text(folder / "report.html", page)
