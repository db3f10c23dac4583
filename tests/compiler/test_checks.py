import pytest

import qcool
from qcool.compiler import program
from qcool.compiler.checks import operations_per_cycle
from qcool.compiler.cycle import CycleBuilder
from tests.cases import chain


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr("qcool.support.memory.total_memory", lambda: 2**30)


@pytest.mark.parametrize(
    "call",
    [
        qcool.build_circuit,
        qcool.budget,
        qcool.tune,
        lambda given: qcool.export_circuit(given, "cool.qasm"),
        lambda given: qcool.submit(given, backend="fake_boston", shots=10, dry_run=True),
    ],
)
def test_a_path_is_not_taken_for_an_experiment(call):
    with pytest.raises(qcool.InputError, match="is not an Experiment"):
        call("cool.toml")


def test_an_export_needs_a_path():
    with pytest.raises(qcool.InputError, match="path is a NoneType"):
        qcool.export_circuit(chain(), None)


@pytest.mark.usefixtures("small_machine")
@pytest.mark.parametrize(
    ("experiment", "words"),
    [
        (chain(protocol__cycles=10**6), "cycles = 1000000 with system.sites = 3 as one circuit"),
        (chain(2000, protocol__cycles=10**5, circuit__basis="momentum"), "sites = 2000 as a"),
        (chain(20, circuit={"layout": "interleaved", "order": 4, "steps": 10**4}), "steps = 10000"),
        (chain(780, circuit__synthesis="exact"), "sites = 780 as a"),
    ],
)
def test_what_will_not_fit_is_refused_before_any_work(experiment, words, monkeypatch):
    monkeypatch.delattr(program, "_compile")
    with pytest.raises(qcool.InputError, match=words):
        qcool.build_circuit(experiment)


@pytest.mark.usefixtures("small_machine")
def test_steps_that_are_multiplied_out_take_no_memory():
    many = {"steps": 10**4, "basis": "momentum"}
    experiment = chain(8, circuit=many, protocol__random_times=True, protocol__cycles=4)
    result = qcool.run(experiment, "matchgate")
    assert result.energy == pytest.approx(result.reference_energy, abs=1e-6)


def test_trajectories_that_will_not_fit_are_refused():
    with pytest.raises(qcool.InputError, match="shots = 1000000000000, each a trajectory"):
        qcool.run(chain(7), shots=10**12, method="trajectories")


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["auto", "interleaved", "blocked"])
@pytest.mark.parametrize(
    "options", [{}, {"order": 4}, {"synthesis": "exact"}, {"tolerance": 0.1}, {"basis": "momentum"}]
)
def test_the_estimate_refuses_nothing_that_would_fit(layout, options):
    experiment = chain(12, circuit={"layout": layout, **options})
    programs = program.compile_experiment(experiment).programs
    assert operations_per_cycle(experiment) <= sum(len(each.cycles[0]) for each in programs)


def test_a_long_network_is_not_laid_out_only_to_lose(monkeypatch):
    laid_out, build = [], CycleBuilder.build

    def record(builder, delta, time, formula):
        laid_out.extend([formula.steps] * builder.uses_network)
        return build(builder, delta, time, formula)

    monkeypatch.setattr(CycleBuilder, "build", record)
    assert "blocked" in qcool.build_circuit(chain(20, circuit__steps=900)).summary
    assert max(laid_out) < 900


def test_kappa_with_interactions_limits_the_order_and_says_so():
    hamiltonian = {"0^ 0 1^ 1": 2.0, "0^ 1": 0.5, "1^ 0": 0.5, "0^ 0": -1.0}
    experiment = chain(system={"hamiltonian": hamiltonian}, noise__kappa=0.1, circuit__order=4)
    coarse, fine = (qcool.run(experiment.replace({"circuit.steps": steps})) for steps in (16, 32))
    errors = [abs(run.energy - run.reference_energy).max() for run in (coarse, fine)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)
    assert any("error of order 2" in note for note in fine.notes)
