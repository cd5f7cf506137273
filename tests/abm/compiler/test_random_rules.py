"""The engines give the same values on random rules, or both fail, or the compiler says that it cannot.

`python -m tests.abm.compiler.test_random_rules MINUTES [FIRST SEED]` goes on for so long, and prints the counts.
"""

import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from multiprocessing import get_context

import pytest

from tests.abm.compiler import twins
from tests.abm.compiler.random_rules import Writer, prepare

BATCH, INPUTS = 12, range(6)


def tried(batch, folder):
    """Each rule of this batch, with its verdicts."""
    rules = [Writer(batch * BATCH + number).rule() for number in range(BATCH)]
    return list(zip(rules, twins.compare(rules, prepare, INPUTS, folder), strict=True))


def differences(results):
    for rule, verdicts in results:
        yield from [f"{rule}\n--> {each.detail}" for each in verdicts if each.kind == twins.DIFFERENT][:1]


@pytest.mark.parametrize("batch", range(3))
def test_the_engines_agree_on_random_rules(batch, tmp_path):
    results = tried(batch, tmp_path)
    assert not (found := list(differences(results))), "\n\n".join(found)
    assert sum(any(each.kind == twins.SAME for each in verdicts) for _, verdicts in results) >= BATCH // 4


def search(minutes, first):
    """In processes of their own, so that a crash is reported too."""
    end, batches = time.monotonic() + 60 * minutes, count(first)
    rules, runs, reasons = Counter(), Counter(), Counter()
    while time.monotonic() < end:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool, tempfile.TemporaryDirectory() as folder:
            for _, batch in zip(range(25), batches, strict=False):
                try:
                    results = pool.submit(tried, batch, folder).result()
                except Exception as error:
                    rules["CRASHED"] += 1
                    print(f"Batch {batch} crashed: {error!r}\n", flush=True)
                    break
                for difference in differences(results):
                    rules[twins.DIFFERENT] += 1
                    print(f"Batch {batch}:\n{difference}\n", flush=True)
                for _, verdicts in results:
                    is_refused = verdicts[0].kind == twins.REFUSED
                    rules[twins.REFUSED if is_refused else "compiled"] += 1
                    runs.update(() if is_refused else (each.kind for each in verdicts))
                    reasons.update(
                        {
                            each.detail.lstrip("0123456789. ")[:170]
                            for each in verdicts
                            if each.kind in (twins.REFUSED, twins.BEYOND)
                        }
                    )
                if time.monotonic() > end:
                    break
    print(*(f"{times:6} {reason}" for reason, times in reasons.most_common(40)), sep="\n")
    print(f"Batches {first} to {batch}. Rules: {dict(rules)}. Runs: {dict(runs)}.")
    return rules[twins.DIFFERENT] + rules["CRASHED"]


if __name__ == "__main__":
    sys.exit(bool(search(float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1000)))
