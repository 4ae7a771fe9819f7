import pytest


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty folder to run the command in."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("steiner.hybrid.cli.spare_core.compile_in_background", lambda: None)
