"""Running claims and studies into a folder."""

import importlib
import math
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from abm.drawing import png
from abm.errors import InputError, SimulationError, match_name
from abm.inputs.config import check_format
from abm.locks import locked
from abm.runs import files
from abm.runs.folder import versions
from batch.claims.lab import Lab
from batch.claims.report import FORMAT, RECORD, entry_path, write_reports
from batch.claims.verdicts import NOT_TESTED, Claim, Paper, Study
from batch.sweeps.workers import Processes, open_workers

_RESUMABLE = "You can stop it with Ctrl-C, and go on later with the same command."


def reproduce(
    names: Sequence[str] | str,
    out: str | os.PathLike[str],
    *,
    scale: str = "quick",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> list[dict[str, Any]]:
    """Test the named scenarios or single claims, or all if none is named, and return their entries in `claims.json`.

    The folder's report also keeps what earlier calls tested there.
    """
    folder, scale = Path(out), match_name("scale", scale, ("quick", "full"))
    chosen = _choose([names] if isinstance(names, str) else names)
    _require_usable(folder, scale)
    entries, sources = [], {claim.id: claim.source for paper in find_papers().values() for claim in paper.claims}
    with open_workers(workers, 1, scheduler) as pool:
        files.make_folder(folder)
        with locked(folder):
            if progress:
                shared_by = pool.count if isinstance(pool, Processes) else None
                print(_expected_time(chosen, scale, shared_by, folder), file=sys.stderr, flush=True)
            files.write_json(folder / RECORD, {"format": FORMAT, "scale": scale, "versions": versions()})
            for scenario, paper, item in chosen:
                if progress:
                    print(f"{item.id} ...", file=sys.stderr, flush=True)
                lab = Lab(folder / "data" / scenario, scale, pool, threads=workers, progress=progress, seed=paper.seed)
                entries.append(_examine(scenario, paper, item, lab, folder))
                write_reports(folder, sources)
    if broken := [entry for entry in entries if "error" in entry]:
        raise SimulationError(f"{broken[0]['id']} could not be tested: {broken[0]['error']} The rest is in {folder}.")
    return [entry for entry in entries if "verdict" in entry]


def find_papers() -> dict[str, Paper]:
    """Every paper by its scenario's name. The project's own are found as plug-ins are, since they build on this."""
    papers = importlib.import_module("batch.papers")
    modules = {found.name.replace("_", "-"): found.name for found in pkgutil.iter_modules(papers.__path__)}
    own = {name: importlib.import_module(f"{papers.__name__}.{module}") for name, module in modules.items()}
    outside = {point.name: point.load() for point in entry_points(group="trailswarm.papers")}
    return {name: module.PAPER for name, module in own.items() if hasattr(module, "PAPER")} | outside


def _choose(names: Sequence[str]) -> list[tuple[str, Paper, Claim | Study]]:
    known = find_papers()
    items: list[tuple[str, Paper, Claim | Study]] = [
        (name, paper, item)
        for name, paper in known.items()
        for group in (paper.claims, paper.studies)
        for item in group
    ]
    ids = [item.id for _, _, item in items]
    wanted = {
        match_name("claim", name, ids) if "." in name else match_name("scenario with claims", name, known)
        for name in names
    }
    return [(name, paper, item) for name, paper, item in items if not wanted or wanted & {name, item.id}]


def _expected_time(
    chosen: Sequence[tuple[str, Paper, Claim | Study]], scale: str, workers: int | None, folder: Path
) -> str:
    """A sentence. Claims share their runs, so a part of a paper may take as long as the whole of it."""
    papers = {scenario: paper for scenario, paper, _ in chosen}
    known = [paper.minutes[scale == "full"] for paper in papers.values() if paper.minutes]
    if unknown := [scenario for scenario, paper in papers.items() if not paper.minutes]:
        return f"It is not known how long {', '.join(unknown)} will take. {_RESUMABLE}"
    is_whole = len(chosen) == sum(len(paper.claims) + len(paper.studies) for paper in papers.values())
    bound = "about" if is_whole and not (folder / RECORD).exists() else "up to about"
    minutes = math.ceil(sum(known) / (workers or 1))
    span = f"{minutes} min" if minutes < 100 else f"{minutes / 60:.1f} h"
    where = f"on {workers} free core{'s' * (workers > 1)}" if workers else "of processor time"
    return f"This will take {bound} {span} {where}. {_RESUMABLE}"


def _require_usable(folder: Path, scale: str) -> None:
    if files.holds_own(folder, RECORD, "a report"):
        record = files.read_json(folder / RECORD)
        check_format(record.get("format"), FORMAT, folder / RECORD)
        if record.get("scale") != scale:
            raise InputError(f"{folder} holds a report at {record.get('scale')} scale. Choose another --out.")


def _examine(scenario: str, paper: Paper, item: Claim | Study, lab: Lab, folder: Path) -> dict[str, Any]:
    """Run one claim or study, and store its entry and its figure."""
    position = [other.id for group in (paper.claims, paper.studies) for other in group].index(item.id)
    entry: dict[str, Any] = {"id": item.id}
    figure: Figure | None = None
    try:
        found, figure = _test(item, lab) if isinstance(item, Claim) else _study(item, lab)
    except (SimulationError, InputError) as error:
        found = {"measured": f"It could not be run: {error}", "error": str(error)}
        found |= (
            {"verdict": NOT_TESTED, "paper": item.paper} if isinstance(item, Claim) else {"question": item.question}
        )
    entry |= found | {"scenario": scenario, "citation": paper.citation, "position": position, "format": FORMAT}
    notes = {"source": item.source, "hindsight": item.hindsight} if isinstance(item, Claim) else {}
    entry |= {name: text for name, text in (notes | {"reading": paper.reading}).items() if text}
    path = entry_path(folder, item.id)
    path.parent.mkdir(exist_ok=True)
    files.remove(path.with_suffix(".png"))
    if figure:
        with files.replacing(path.with_suffix(".png")) as file:
            file.write(png(figure))
    files.write_json(path, entry)
    return entry


def _test(claim: Claim, lab: Lab) -> tuple[dict[str, Any], Figure | None]:
    evidence = claim.test(lab)
    entry = {
        "verdict": evidence.verdict,
        "paper": claim.paper,
        "measured": evidence.result.measured,
        "rule": claim.rule,
        "holds": bool(evidence.result.holds),
        "size": evidence.size,
        "control": {
            "what": claim.control,
            "measured": evidence.control.measured,
            "holds": bool(evidence.control.holds),
        },
    }
    if printed := evidence.printed:
        entry["printed"] = {"change": evidence.change, "measured": printed.measured, "holds": bool(printed.holds)}
    if evidence.untested:
        entry["untested"] = evidence.untested
    return entry, evidence.figure


def _study(study: Study, lab: Lab) -> tuple[dict[str, Any], Figure | None]:
    report = study.run(lab)
    return {"question": study.question, "measured": report.text, "size": report.size}, report.figure
