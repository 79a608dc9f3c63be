import pytest

from cubature_cli.samples import integrate_file


@pytest.fixture
def run(tmp_path):
    """Integrate a file with this content."""

    def run(content, **flags):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return integrate_file(str(path), **flags)

    return run
