import pytest

from qcool.model.systems.custom import CustomSystem


@pytest.fixture
def read(tmp_path):
    """Return the system in a file of this text or these bytes."""

    def system(content, **keys):
        (tmp_path / "h").write_bytes(content.encode() if isinstance(content, str) else content)
        return CustomSystem(hamiltonian=tmp_path / "h", **keys)

    return system
