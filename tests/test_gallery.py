"""The gallery is what `make gallery` writes today."""

import numpy as np
import pytest

import qcool
from scripts.gallery import GALLERY, regenerate
from tests.compiler.circuits import final_energy, read_export

pytestmark = pytest.mark.slow


def test_the_gallery_is_current(tmp_path):
    regenerate(tmp_path)
    assert (GALLERY / "README.md").read_text() == (tmp_path / "README.md").read_text()
    names = sorted(path.name for path in tmp_path.glob("*.qasm"))
    assert names == sorted(path.name for path in GALLERY.glob("*.qasm"))
    for name in names:
        if (GALLERY / name).read_text() == (tmp_path / name).read_text():
            continue
        # The angles of a compressed cycle depend on rounding, so compare what the circuits do.
        stored, fresh = (read_export(folder / name) for folder in (GALLERY, tmp_path))
        for key in ("experiment", "roles", "summary", "cz_per_cycle", "resets", "measurements"):
            assert stored[2][key] == fresh[2][key], f"{name} is out of date: run make gallery"
        quadratic = qcool.Experiment.from_dict(fresh[2]["experiment"]).system.is_quadratic
        energy = qcool.matchgate.expectation if quadratic else final_energy
        assert energy(*stored[:2]) == pytest.approx(energy(*fresh[:2]), abs=1e-9), name


def test_the_quickstart_cools_plainly():
    result = qcool.run(qcool.load(GALLERY / "quickstart.toml"))
    assert result.relative_energy[0] > 0.6
    assert result.relative_energy[-1] < 0.06


def test_the_papers_200_sites_match_the_reference_on_aer():
    result = qcool.run(qcool.load(GALLERY / "paper_200_sites.toml"))
    assert result.mode_energy.shape == (41, 101)
    assert np.abs(result.energy - result.reference_energy).max() < 1e-8
