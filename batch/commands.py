"""`abm sweep`, `abm compare`, `abm fit` and `abm reproduce`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from abm.errors import SimulationError

_AGAIN = "The same command does what is missing."


def sweep_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Run a model over many parameter values. Repeat the command to finish or extend a sweep."""
    parser.add_argument("file", metavar="F.toml", type=Path, help="the sweep file")
    _add_shared(parser)
    parser.add_argument("--threads", metavar="T", type=int, default=1, help="threads for each run; by default 1")
    parser.add_argument("--retry-failed", action="store_true", help="run again what failed or crashed before")
    return _sweep


def compare_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Run a model as set, beside what was observed."""
    parser.add_argument("file", metavar="F.toml", type=Path, help="the settings and the observations")
    _add_shared(parser)
    return partial(_study, "compare")


def fit_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Estimate a model's parameters from observations, and compare it with them."""
    compare_command(parser)
    return partial(_study, "fit")


def reproduce_command(parser: ArgumentParser) -> Callable[[Namespace], None]:
    """Test the papers' claims, and write claims.json and report.html."""
    parser.add_argument("names", metavar="NAME", nargs="*", help="scenarios or single claims; by default all")
    parser.add_argument("--scale", choices=["quick", "full"], default="quick", help="by default quick")
    _add_shared(parser)
    return _reproduce


def _add_shared(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="the folder for the results")
    parser.add_argument("--workers", metavar="W", type=int, help="local processes; by default all that the cores allow")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the runs to this Dask scheduler instead")


def _sweep(options: Namespace) -> None:
    from batch.sweeps.design import read_design
    from batch.sweeps.runner import carry_out
    from batch.sweeps.workers import open_workers

    design = read_design(options.file)
    try:
        with open_workers(options.workers, options.threads, options.scheduler) as workers:
            tally = carry_out(design, options.out, workers, retry_failed=options.retry_failed, progress=True, draw=True)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_AGAIN) from None
    print(f"{tally.planned:,} runs, of which {tally.ran:,} ran now. Results: {options.out / 'results.csv'}")
    for kind, pattern in {"Table": "s*.csv", "Picture": "*.png"}.items():
        for path in sorted(options.out.glob(pattern)):
            print(f"{kind}: {path}")
    if tally.failed:
        raise SimulationError(f"{tally.failure_text} Add --retry-failed to run them again.")


def _study(kind: str, options: Namespace) -> None:
    import batch

    try:
        found = getattr(batch, kind)(
            options.file, options.out, workers=options.workers, scheduler=options.scheduler, progress=True
        )
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_AGAIN) from None
    lines = [
        f"{name} = {each['median']:.4g} [{each['low']:.4g}, {each['high']:.4g}]"
        for name, each in found.parameters.items()
    ]
    for row in found.comparison[found.comparison.time.isna()].itertuples():
        told = f"observed {row.observed:.4g}, predicted {row.predicted:.4g} [{row.low:.4g}, {row.high:.4g}]"
        lines.append(f"{row.case}{' (held out)' * row.held_out}, {row.measure}: {told}")
    for each in found.series:
        if each["correlation"] is not None:
            told = f"errors of {each['error']:.3g}, with a lag-one correlation of {each['correlation']:.2f}"
            lines.append(f"{each['case']}, {each['measure']}: {told}")
    titles = {
        "fitted": "of the fitted cases" if found.parameters else "of the cases",
        "held_out": "of the held-out cases",
    }
    lines += [f"Mean error {titles[name]}: {error:.1%}" for name, error in found.errors.items() if error is not None]
    print("\n".join([*lines, *found.remarks, f"\n{found.runs:,} runs. Report: {options.out / 'report.html'}"]))


def _reproduce(options: Namespace) -> None:
    from batch.claims.reproduce import reproduce
    from batch.claims.verdicts import tallies

    try:
        claims = reproduce(
            options.names,
            options.out,
            scale=options.scale,
            workers=options.workers,
            scheduler=options.scheduler,
            progress=True,
        )
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_AGAIN) from None
    width = max((len(claim["id"]) for claim in claims), default=0) + 2
    for claim in claims:
        print(f"{claim['id']:{width}}{claim['verdict']}" + " (this project's claim)" * (claim["source"] == "project"))
    print("", *tallies(claims).values(), f"Report: {options.out / 'report.html'}", sep="\n")
