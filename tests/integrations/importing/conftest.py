import pytest
from typer.testing import CliRunner

from app.cli.main import cli


@pytest.fixture
def command(database_url, tmp_path, monkeypatch):
    # Its handler would outlive the runner's stderr, and fail on every later test's records.
    monkeypatch.setattr("app.logs.configure_logs", lambda settings: None)

    def run(text, *flags):
        (tmp_path / "file.csv").write_text(text, encoding="utf-8")
        arguments = ["import", str(tmp_path / "file.csv"), "--data-dir", str(tmp_path), *flags]
        return CliRunner().invoke(cli, arguments, env={"DATABASE_URL": database_url})

    return run
