import matplotlib.pyplot as plt
import pytest

import qcool
from tests.cases import chain, random_experiment
from tests.compiler.circuits import final_energy, read_export, sampled_energy


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".qasm", ".qpy"])
@pytest.mark.parametrize("seed", range(6))
def test_qiskit_reads_back_the_same_energy(tmp_path, seed, suffix):
    options = [
        {"synthesis": "exact"},
        {"steps": 2, "layout": "interleaved"},
        {"order": 4, "steps": 1, "layout": "blocked"},
    ][seed % 3]
    experiment = random_experiment(seed, noise__kappa=0, protocol__cycles=2, circuit=options)
    path = tmp_path / f"circuit{suffix}"
    qcool.export_circuit(experiment, path, backend="fake_boston" if seed % 2 else None)
    circuit, observable, header = read_export(path)
    assert qcool.Experiment.from_dict(header["experiment"]) == experiment
    assert final_energy(circuit, observable) == pytest.approx(
        qcool.run(experiment).energy[-1], abs=1e-11
    )


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".qasm", ".qpy"])
def test_feed_forward_survives_the_file(tmp_path, suffix):
    options = {"steps": 2, "layout": "interleaved", "reset": "measure"}
    experiment = chain(3, "pi/8", protocol__cycles=2, circuit=options)
    qcool.export_circuit(experiment, path := tmp_path / f"circuit{suffix}")
    mean, stderr = sampled_energy(*read_export(path)[:2], 600)
    assert mean == pytest.approx(qcool.run(experiment).energy[-1], abs=4 * stderr)


@pytest.mark.slow
def test_angles_are_written_in_full(tmp_path):
    built = qcool.export_circuit(chain(2, coupling__g=1e-11), path := tmp_path / "weak.qasm")
    assert [s.params for s in read_export(path)[0].data] == [s.params for s in built.circuit.data]


def test_the_command_counts_draws_and_names_what_it_leaves_out(cli, tmp_path):
    qcool.save(chain(4, protocol__cycles=2, noise__kappa=0.01), "e.toml")
    counts = cli(
        "export",
        "e.toml",
        "--out",
        "e.qpy",
        "--backend",
        "fake_boston",
        "--plot",
        "e.png",
        "--json",
    ).json
    assert (counts["qubits"], counts["two_qubit_gates"], counts["resets"]) == (8, 80, 8)
    assert counts["two_qubit_depth"] <= 32
    assert "noise.kappa" in counts["notes"][0]
    assert (tmp_path / "e.png").read_bytes().startswith(b"\x89PNG")
    assert "noise.kappa" in cli("export", "e.toml", "--out", "e.qasm").out
    assert cli("export", "e.toml", "--out", "e.txt").status == 2


def test_the_drawing_names_each_kind_of_layer():
    axes = qcool.build_circuit(chain(6, circuit__layout="interleaved")).draw()
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert labels == ["local", "bonds", "swap", "parity carry", "reset"]
    plt.close()


def test_a_plot_that_cannot_be_drawn_is_refused_before_the_file_is_written(cli, tmp_path):
    qcool.save(chain(protocol__cycles=0), "e.toml")
    assert cli("export", "e.toml", "--out", "e.qasm", "--plot", "e.png").status == 2
    assert not (tmp_path / "e.qasm").exists()
