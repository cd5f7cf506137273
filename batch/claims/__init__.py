"""Testing a paper's claims.

A scenario's claims live in the module `batch.papers.<scenario>`, as `PAPER = Paper(citation, claims, studies)`. An
outside package names its `Paper` in the entry-point group `trailswarm.papers`, under its scenario's name.

    @claim(
        "ring.jams",
        paper="Flow falls above half density (fig. 2).",
        rule="The whole 95 % interval of the flow at density 0.8 lies below that at 0.5.",
        control="Walkers that pass through each other.",
    )
    def jams(lab: Lab) -> Evidence:
        replicates = lab.pick(quick=5, full=50)
        table = lab.sweep("jams", "ring", vary={"count": [50, 80], "solid": [True, False]}, replicates=replicates)
        ...
        return Evidence(judge(table[table.solid]), judge(table[~table.solid]), f"{replicates} runs a point", figure)

The same rule judges the result and the control, each giving a `Finding`. The verdict is computed from those.
The control must be able to pass: it differs from the result in the one thing that is said to cause it.
`batch.intervals` gives numbers with intervals, and `batch.charts` draws means and heat maps.
"""

from batch.claims.lab import Lab
from batch.claims.verdicts import Claim, Evidence, Finding, Paper, Report, Study, claim, study

__all__ = ["Claim", "Evidence", "Finding", "Lab", "Paper", "Report", "Study", "claim", "study"]
