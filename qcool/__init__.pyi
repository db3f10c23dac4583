from . import matchgate
from .compiler.circuit import BuiltCircuit, build_circuit
from .compiler.export import export_circuit
from .engines import run
from .engines.steady import steady_state
from .errors import InputError, Interrupted, QcoolError
from .gaussian.theory import ground_energy_density, local_dsp_bound, weak_coupling
from .jobs import Submission, fetch, submit
from .model.experiment import Experiment
from .model.experiment.circuit_options import CircuitOptions
from .model.experiment.coupling import Coupling
from .model.experiment.examples import example
from .model.experiment.file import load, save
from .model.experiment.gates import Gate
from .model.experiment.noise import Environment, Noise
from .model.experiment.protocol import Frequencies, Protocol, Slice
from .model.experiment.pulse import Pulse
from .model.resolved.operators import fermion_operators, qubit_operators
from .model.systems.chain import Chain
from .model.systems.custom import CustomSystem
from .model.systems.lattice import Lattice
from .model.systems.state import State
from .results.optimum import Optimum, Tuned
from .results.prediction import Prediction
from .results.result import Result, load_result
from .results.steady import SteadyState, load_steady_state
from .studies.budget import Budget, budget
from .studies.compare import Comparison, compare
from .studies.design import design
from .studies.optimize import optimize, tune
from .studies.paper import paper_figure
from .studies.sweep import Sweep, sweep

__all__ = [
    "Budget",
    "BuiltCircuit",
    "Chain",
    "CircuitOptions",
    "Comparison",
    "Coupling",
    "CustomSystem",
    "Environment",
    "Experiment",
    "Frequencies",
    "Gate",
    "InputError",
    "Interrupted",
    "Lattice",
    "Noise",
    "Optimum",
    "Prediction",
    "Protocol",
    "Pulse",
    "QcoolError",
    "Result",
    "Slice",
    "State",
    "SteadyState",
    "Submission",
    "Sweep",
    "Tuned",
    "budget",
    "build_circuit",
    "compare",
    "design",
    "example",
    "export_circuit",
    "fermion_operators",
    "fetch",
    "ground_energy_density",
    "load",
    "load_result",
    "load_steady_state",
    "local_dsp_bound",
    "matchgate",
    "optimize",
    "paper_figure",
    "qubit_operators",
    "run",
    "save",
    "steady_state",
    "submit",
    "sweep",
    "tune",
    "weak_coupling",
]
