"""Which installer bootstrap.py calls. The installers themselves are stood in for."""

from types import SimpleNamespace

import pytest

import bootstrap


@pytest.fixture
def machine(tmp_path, monkeypatch):
    machine = SimpleNamespace(uv="uv", failing=set(), settings="", installs=[], index=None)

    def call(words, env=None, **_):
        if "--editable" not in words:
            return 0
        installer = "uv" if words[0] == "uv" else "pip"
        machine.installs.append((installer, words[-1]))
        machine.index = (env or {}).get("UV_INDEX_URL")
        return installer in machine.failing

    (tmp_path / "pyvenv.cfg").touch()
    monkeypatch.delenv("UV_INDEX_URL", raising=False)
    monkeypatch.setattr(bootstrap, "HOME", tmp_path)
    monkeypatch.setattr(bootstrap, "shutil", SimpleNamespace(which=lambda *_, **__: machine.uv))
    processes = SimpleNamespace(call=call, run=lambda *_, **__: SimpleNamespace(stdout=machine.settings))
    monkeypatch.setattr(bootstrap, "subprocess", processes)
    return machine


def test_what_uv_has_installed_is_not_installed_again(machine):
    bootstrap.install("test", "docs"), bootstrap.install("test"), bootstrap.install()
    assert machine.installs == [("uv", ".[test,docs]")]


def test_without_uv_pip_installs(machine):
    machine.uv = None
    bootstrap.install()
    assert machine.installs == [("pip", ".")]


def test_pip_takes_over_from_uv_and_a_failure_of_both_is_tried_again(machine):
    machine.failing = {"uv", "pip"}
    with pytest.raises(SystemExit, match="the installation failed"):
        bootstrap.install()
    machine.failing = {"uv"}
    bootstrap.install()
    assert [installer for installer, _ in machine.installs] == ["uv", "pip", "uv", "pip"]


def test_uv_uses_the_mirror_that_pip_is_set_to(machine):
    machine.settings = "global.index-url='https://mirror.example/simple'\nglobal.timeout='9'\n"
    bootstrap.install()
    assert machine.index == "https://mirror.example/simple"


def test_an_unknown_extra_is_refused_with_the_known_ones(machine):
    with pytest.raises(SystemExit, match=r"no extra 'notebook'.*notebooks"):
        bootstrap.install("notebook")
    assert not machine.installs
