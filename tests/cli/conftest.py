import shlex
from types import SimpleNamespace

import pytest

from quakecast.cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch, small_csv):
    """Runs a command in an empty folder; FILE stands for the small catalogue."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def cli(command):
        with pytest.raises(SystemExit) as ended:
            main([str(small_csv) if word == "FILE" else word for word in shlex.split(command)])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code, out=out, err=err)

    return cli
