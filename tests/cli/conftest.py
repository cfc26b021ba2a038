import pytest

from dctsym import cli, load


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def results():
    """Run the command, and load what it wrote."""

    def run(command):
        assert cli.main([*command.split(), "-o", "out.json"]) == 0
        return load("out.json")

    return run


@pytest.fixture
def refusal(capsys):
    """Run the command, and give the message with which it refuses."""

    def run(command):
        assert cli.main(command.split()) == 2
        output = capsys.readouterr()
        assert output.out == ""
        return output.err.splitlines()[-1]

    return run
