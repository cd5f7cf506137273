import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.inputs.config import read_config
from scenarios.locusts import LocustParameters, Locusts

CONFIG = '# Größe in m²\ncount = 2000\nnoise = 0.25\nforces = "sum"\n[[changes]]\ntime = 60\nmin_rest = 5\n'


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "locust"], "Did you mean 'locusts'"),
        (["rnu"], "Did you mean 'run'"),
        (["run", "locusts", "--preset", "frontl"], "Did you mean 'frontal'"),
        (["run", "locusts", "--set", "crowded_hopp=0.1"], "Did you mean 'crowded_hop'"),
        (["run", "locusts", "--set", "forces=summ"], "Did you mean 'sum'"),
        (["run", "locusts", "--set", "crowded_hop=1.5"], "(0 to 1), not 1.5"),
        (["run", "locusts", "--set", "noise=nan"], "(0 to 1), not nan"),
        (["run", "locusts", "--set", "duration=inf"], "not inf"),
        (["run", "locusts", "--set", "count=2.5"], "whole number"),
        (["run", "locusts", "--set", "count=20.000"], "ambiguous"),
        (["run", "locusts", "--set", "duration=1,000"], "ambiguous"),
        (["run", "locusts", "--set", "count"], "KEY=VALUE"),
        (["run", "locusts", "--set", "count=1e9", "--set", "start_density=1e5"], "GB of memory"),
        (["run", "locusts", "--set", "repulsion_range=1"], "must nest"),
        (["run", "locusts", "--set", "world=3"], "does not fit"),
        (["run", "locusts", "--set", "duration=1e9", "--set", "sample_every=1"], "Raise sample_every"),
        (["run", "locusts", "--set", "changes=[{time=5, count=3}]"], "count cannot change"),
        (["run", "locusts", "--set", "changes=[{time=5, hop=3}]"], "(0 to 1), not 3"),
        (["run", "locusts", "--set", "changes=[{hop=1}]"], "needs a time"),
        (["run", "locusts", "--seed", "-1"], "seed"),
        (["run", "locusts", "--threads", "0"], "threads"),
        (["run", "locusts", "--config", "absent.toml"], "absent.toml: cannot be read"),
        (["run", "absent.py:Model"], "no file absent.py"),
        (["run", "locusts", "--sed", "1"], "--sed"),
        (["resume", "nowhere"], "not a run folder"),
    ],
)
def test_bad_input_gives_one_line_and_status_2_before_any_work(command, arguments, words):
    result = command(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ") and result.stderr.count("\n") == 1
    assert words in result.stderr
    assert not any(Path().iterdir())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"count = 5\nnoise 0.1\n", "line 2"),
        (b"cuont = 5\n", "Did you mean 'count'"),
        (b"count = 5\nCount = 6\n", "twice"),
        (b"count = true\n", "whole number"),
        (b"", "sets no parameter"),
        (b"format = 2\n", "Upgrade"),
        (b"count = " + b"[" * 100_000, "nested too deeply"),
        (b"a." * 300_000 + b"a = 1", "nested too deeply"),
        (b"[" + b"'a,' . \"b\"." * 50_000 + b"c]", "nested too deeply"),
        (b"changes = [{" + b"a." * 300_000 + b"a = 1}]", "nested too deeply"),
        (b"count = " + b"9" * 5000, "not valid TOML"),
        (b"#" * 2_000_000, "limit of 1 MB"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_config_is_named_with_its_fault(command, content, words):
    Path("case.toml").write_bytes(content)
    result = command("run", "locusts", "--config", "case.toml")
    assert result.returncode == 2
    assert "case.toml" in result.stderr and words in result.stderr


@pytest.mark.parametrize(
    "saved",
    [
        *(CONFIG.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CONFIG.replace("\n", "\r\n\r\n").encode(),
        CONFIG.replace("\n", "\r").encode(),
        CONFIG.replace("0.25", "0,25").replace("2000", "2,000").encode(),
        CONFIG.upper().encode(),
        CONFIG.replace("count", "[set]\ncount").encode(),
    ],
    ids=range(10),
)
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "case.toml").write_bytes(saved)
    p = Locusts.resolve(None, read_config(tmp_path / "case.toml"))
    assert (p.count, p.noise, p.forces, p.changes) == (2000, 0.25, "sum", ({"time": 60, "min_rest": 5},))


def test_set_beats_config_which_beats_preset(command):
    Path("case.toml").write_text("count = 30\nduration = 2\nmin_rest = 7\n")
    command("run", "locusts", "--preset", "columnar", "--config", "case.toml", "--set", "Min-Rest=8", "--out", "r")
    values = abm.load("r").parameters
    assert (values["attraction"], values["count"], values["min_rest"]) == (0.001, 30, 8)


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["time", "hop", "x"]), inner),
)


@given(st.dictionaries(st.sampled_from(list(LocustParameters.declarations())), anything, max_size=2))
def test_any_value_is_either_taken_and_stored_faithfully_or_refused_clearly(values):
    try:
        parameters = LocustParameters.of(values)
    except abm.InputError as error:
        assert "\n" not in str(error)
    else:
        assert LocustParameters.of(parameters.as_json()) == parameters


@given(st.binary(max_size=40) | st.text('count=[]{}",.1 \n', max_size=30).map(str.encode))
def test_any_file_is_read_or_refused_by_name(tmp_path, content):
    (tmp_path / "case.toml").write_bytes(content)
    try:
        assert isinstance(read_config(tmp_path / "case.toml"), dict)
    except abm.InputError as error:
        assert "case.toml" in str(error)


def test_help_imports_nothing_heavy():
    printed = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "abm", "--help"], capture_output=True, text=True
    )
    assert "resume" in printed.stdout and "sweep" in printed.stdout
    assert not any(f" {name}\n" in printed.stderr for name in ("numba", "mesa", "numpy", "matplotlib"))


def test_list_and_describe_show_presets_units_and_symbols(command):
    listed = command("list").stdout
    assert "classic, frontal, columnar" in listed
    assert "crowded_hop* = 0.1 per tick  (0 to 1, the paper's p_hc)" in command("describe", "locusts").stdout
