import os
import subprocess
import sys

PROBE = "import outer; print(outer.answer(), sum(outer.answer.stats.cache_hits.values()))"


def write_modules(folder, factor=2, constant=1):
    (folder / "inner.py").write_text(f"import abm\n@abm.inlined\ndef scaled(x):\n    return {factor} * x\n")
    (folder / "numbers_.py").write_text(f"START = {constant}\n")
    if not (folder / "outer.py").exists():
        source = "import abm, inner\nfrom numbers_ import START\n"
        source += "@abm.kernel\ndef answer():\n    return inner.scaled(START)\n"
        (folder / "outer.py").write_text(source)


def probe(folder, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    return subprocess.check_output([sys.executable, "-B", "-c", PROBE], cwd=folder, env=environment, text=True).split()


def test_the_cache_serves_unchanged_code_and_never_stale_or_damaged_code(tmp_path):
    write_modules(tmp_path)
    assert [probe(tmp_path), probe(tmp_path)] == [["2", "0"], ["2", "1"]]
    write_modules(tmp_path, factor=3)
    assert probe(tmp_path) == ["3", "0"]
    write_modules(tmp_path, factor=3, constant=5)
    assert probe(tmp_path) == ["15", "0"]
    for path in (tmp_path / "__pycache__").glob("*.nb?"):
        path.write_bytes(b"damaged")
    assert probe(tmp_path) == ["15", "0"]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    write_modules(tmp_path)
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # A file in the folder's place stops even the superuser.
    assert probe(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["2", "0"]


def test_a_kernel_returns_an_array_although_another_has_loaded_its_body_first(tmp_path):
    source = "import abm, numpy as np\n@abm.kernel\ndef ones(n):\n    return np.ones(n)\n"
    source += "@abm.kernel\ndef total(n):\n    return ones(n).sum()\n"
    source += "@abm.kernel\ndef mean(n):\n    return ones(n).mean()\n"
    (tmp_path / "parts.py").write_text(source)
    for caller, result in ("total", "2.0"), ("mean", "1.0"):
        command = [sys.executable, "-B", "-c", f"from parts import *; print({caller}(2), *ones(2))"]
        assert subprocess.check_output(command, cwd=tmp_path, text=True).split() == [result, "1.0", "1.0"]
