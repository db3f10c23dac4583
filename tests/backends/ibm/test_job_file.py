"""The stored format."""

import json
from pathlib import Path

import pytest

from qcool.backends.ibm.job_file import JobFile
from qcool.backends.ibm.request import content_tag
from qcool.errors import InputError
from qcool.jobs import fetch
from tests.cases import DATA

STORED = DATA / "job_v1.json"


def test_a_version_2_file_opens_whole(tmp_path):
    stored = Path(__file__).parent / "data" / "job_v2.json"
    JobFile.load(stored).save(tmp_path / "job.json")
    old, new = (json.loads(each.read_text()) for each in (stored, tmp_path / "job.json"))
    assert old["version"] == 2 and new == old | {"version": 3}


def test_a_version_1_file_gives_the_energy_of_its_counts():
    document = json.loads(STORED.read_text())
    plan, (job,) = document["plan"], document["jobs"]
    energy = plan["constant"]
    for circuit, draws in zip(plan["parts"][0], job["counts"], strict=True):
        if (circuit["cycle"], circuit["factor"]) != (2, 1):
            continue
        for flips, counts in zip(circuit["flips"], draws, strict=True):
            for word, count in counts.items():
                outcome = int(word, 16) ^ int(flips, 16)
                for weight, bits in plan["readouts"][circuit["readout"]]["terms"]:
                    energy += weight * (-1) ** sum(outcome >> bit & 1 for bit in bits) * count / 400
    result = fetch(STORED)
    assert result.energy[2] == pytest.approx(energy)
    assert result.mitigated_energy[2] < result.energy[2]


def test_tags_stay_the_same_from_release_to_release():
    # Otherwise a job that an earlier release sent would be paid for again.
    file = JobFile.load(STORED)
    assert content_tag(file.experiment, file.plan.request) == file.tag
    assert file.plan.tag == "plan-e7140d8b6fdaa335"


def test_saving_what_was_loaded_changes_nothing(tmp_path):
    JobFile.load(STORED).save(tmp_path / "job.json")
    assert JobFile.load(tmp_path / "job.json") == JobFile.load(STORED)


def test_a_reformatted_file_is_read(tmp_path):
    text = json.dumps(json.loads(STORED.read_text()), sort_keys=True).replace(": 1.0,", ": 1,")
    (tmp_path / "job.json").write_text(text, encoding="utf-16")
    assert JobFile.load(tmp_path / "job.json") == JobFile.load(STORED)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda d: d["jobs"][0]["counts"][1][0].popitem(), "check sum"),
        (lambda d: d["plan"].update(constant=1.0), "check sum"),
        (lambda d: d["experiment"]["coupling"].update(g=0.1), "check sum"),
        (lambda d: d["jobs"][0].update(status="lost"), "jobs.0.status"),
        (lambda d: d.pop("experiment"), "'experiment' is missing"),
        (lambda d: d.update(version=4), "Upgrade qcool"),
        (lambda d: d.update(format="qcool-result"), "not a qcool job file"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, words):
    damage(document := json.loads(STORED.read_text()))
    (tmp_path / "job.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=words):
        fetch(tmp_path / "job.json")
