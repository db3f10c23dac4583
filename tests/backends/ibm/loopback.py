"""As much of IBM's service as its real client needs, on 127.0.0.1.

Jobs are decoded as the service would, and every draw is run, as it was sent, on noiseless Aer.
"""

import functools
import json
import socketserver
import threading
import time
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import jwt
import numpy as np
from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import models
from qiskit.circuit import Reset
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.quantum_program.converters import quantum_program_from_2_0

from qcool.compiler.device import find_backend

TOKEN = "dummy-token-of-the-tests"
INSTANCES = [f"crn:v1:bluemix:public:quantum-computing:us-east:a/0:{n}::" for n in (1, 2)]
DEVICES = {"ibm_boston": "boston", "ibm_small": "nairobi", "mock_small": "nairobi"}
PLANS = ["premium", "open"]
"""Of each instance. Only the first may use mock devices."""
# The client keeps a URL as it is only if it holds this word.
API = "/experimental"


@functools.cache
def _stored(device, kind):
    name = DEVICES[device]
    path = Path(fake_provider.__file__).parent / "backends" / name / f"{kind}_{name}.json"
    content = json.loads(path.read_text()) | {"backend_name": device}
    if (name, kind) == ("boston", "conf"):  # The service lists rzz, which the stored copy lacks.
        cz = next(gate for gate in content["gates"] if gate["name"] == "cz")
        content["gates"].append(cz | {"name": "rzz", "parameters": ["theta"]})
        content["basis_gates"].append("rzz")
        content["supported_instructions"].append("rzz")
    return json.dumps(content)


class Loopback(socketserver.ThreadingTCPServer):
    """A server whose jobs stay queued until a test moves them on."""

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.jobs = {}
        self.requests = []
        self.mishaps = []
        """For the coming posts: "refuse", "too many", "take and fail" or "take and hang".

        None is no mishap."""
        self.retry_after = None
        self.usage = {instance: {} for instance in INSTANCES}
        self.validation = {"status": "Completed"}
        """The state in which a job on a mock device ends, at once."""
        self.price = {"qpu_charge_time_seconds": 7, "value": 0.125, "status": "complete"}
        self.pending_prices = 0
        """How many requests for a price will still find it pending."""
        self.readout_lag = 0
        """The ticks by which the reported schedule has every measurement late, or None for none."""
        self.outages = {}
        """By the end of a path, the statuses with which to answer its next requests, or None."""
        self.unlisted = 0
        """How many lists of jobs will still leave out the newest."""
        self.token = TOKEN
        self.broken_qubit = None
        self.hanging, self.released = threading.Event(), threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.released.set()
        self.shutdown()
        self.server_close()

    def take(self, body, instance):
        number = len(self.jobs) + 1
        self.jobs[f"job{number}"] = body | {
            "id": f"job{number}",
            "instance": instance,
            "created": f"2026-01-01T00:{number:02}:00Z",
            "program": {"id": body["program_id"]},
            "state": {"status": "Queued"},
        }
        if body["backend"].startswith("mock_"):
            self.jobs[f"job{number}"] |= {"state": self.validation, "results": ""}
        return f"job{number}"

    def set(self, job_id, status, **more):
        self.jobs[job_id]["state"] = {"status": status, **more}

    def program(self, job_id):
        params = models.ParamsModel.model_validate(self.jobs[job_id]["params"])
        return quantum_program_from_2_0(params)[0]

    def finish(self, *job_ids):
        """Run these jobs, or else all that are queued."""
        queued = [key for key, job in self.jobs.items() if job["state"]["status"] == "Queued"]
        for job_id in job_ids or queued:
            program = self.program(job_id)
            data = [_run(item, program.shots, n) for n, item in enumerate(program.items)]
            asked = self.jobs[job_id]["params"]["options"].get("scheduler_timing")
            if (
                asked
                and self.readout_lag is not None
                and self.jobs[job_id]["backend"] == "ibm_small"
            ):
                for item, result in zip(program.items, data, strict=True):
                    timing = _schedule(item.circuit, self.readout_lag)
                    result["metadata"] = {"scheduler_timing": timing}
            self.jobs[job_id]["results"] = models.QuantumProgramResultModel(
                data=data,
                metadata={"chunk_timing": []},
                passthrough_data=program.passthrough_data,
                semantic_role=program._semantic_role,
            ).model_dump_json()
            self.set(job_id, "Completed")

    def properties(self, device):
        properties = json.loads(_stored(device, "props"))
        for qubit, entries in enumerate(properties["qubits"]):
            for entry in entries:
                if qubit == self.broken_qubit and entry["name"] == "readout_error":
                    entry["value"] = 0.5
        return properties


def _run(item, shots, seed):
    circuit, registers = item.circuit.copy_empty_like(), {}
    for step in item.circuit.data:
        circuit.append(step.replace(operation=Reset()) if step.name == "reset_2" else step)
    bound = [circuit.assign_parameters(row) for row in item.circuit_arguments]
    simulator = AerSimulator(method="density_matrix", seed_simulator=10**7 * seed)
    result = simulator.run(bound, shots=shots, memory=True).result()
    numbers = np.array([[int(word, 16) for word in run.data.memory] for run in result.results])
    for register in circuit.cregs:
        places = [circuit.find_bit(bit).index for bit in register]
        bits = (numbers[..., None] >> places & 1).astype(bool)
        registers[register.name] = CompressedTensorModel.from_numpy(bits)
    return {"results": registers, "metadata": {}}


def _schedule(circuit, lag):
    """Return Qiskit's late-as-possible schedule as the service writes one, 500 ticks late."""
    manager = PassManager([ALAPScheduleAnalysis(target=find_backend("fake_nairobi").target)])
    manager.run(circuit)
    lines = ["main,reset_0,Qubit 0,7,64,play", "main,barrier,Qubit 0,400,0,barrier"]
    for node, start in manager.property_set["node_start_time"].items():
        qubit, start = circuit.find_bit(node.qargs[0]).index, 500 + int(start)
        name = f"main,{node.name}_{qubit}"
        if node.name == "measure":
            lines += [f"{name},Qubit {qubit},{start + lag + at},64,play" for at in (0, 64)]
            lines.append(f"{name},AWGR0_{qubit},{start + lag + 100},325,capture")
        elif node.name != "delay":
            pulse = "shift_phase" if node.name == "rz" else "play"
            lines.append(f"{name},Qubit {qubit},{start},8,{pulse}")
    return {"timing": "\n".join(lines) + "\n", "circuit_duration": 0}


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        url = urlsplit(self.path)
        self.query = parse_qs(url.query)
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.requests.append(f"{self.command} {url.path}")
        outages = [left for end, left in self.server.outages.items() if url.path.endswith(end)]
        if outages and outages[0] and (status := outages[0].pop(0)):
            # Like a careless proxy, this repeats the credentials.
            reply = f"Trouble with {self.headers['Authorization']}"
        elif url.path.startswith(API):
            status, reply = self._runtime(url.path.split("/")[2:])
        else:
            status, reply = self._cloud(url.path)
        content = (reply if isinstance(reply, str) else json.dumps(reply)).encode()
        if not self.server.released.is_set():
            self.send_response(status)
            if status == 429 and self.server.retry_after:
                self.send_header("Retry-After", self.server.retry_after)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_POST = do_GET

    def _cloud(self, path):
        if path == "/identity/token":
            if (given := parse_qs(self.body)["apikey"][0]) != self.server.token:
                return 400, {"errorMessage": f"The key {given} could not be found."}
            now = int(time.time())
            access = jwt.encode({"iat": now, "exp": now + 3600}, "k" * 32)
            return 200, {"access_token": access, "expires_in": 3600, "expiration": now + 3600}
        if path == "/v3/resources/search":
            items = [
                {"crn": crn, "name": f"lab {crn[-3]}", "service_plan_unique_id": plan}
                for crn, plan in zip(INSTANCES, PLANS, strict=True)
            ]
            return 200, {"items": [i | {"doc": {"extensions": [1]}, "tags": []} for i in items]}
        plan = {"overview_ui": {"en": {"display_name": path.split("/")[-1]}}}
        return 200, plan | {"metadata": {"pricing": {"type": "free"}}}

    def _runtime(self, route):
        server, instance = self.server, self.headers["Service-CRN"]
        jobs = {key: job for key, job in server.jobs.items() if job["instance"] == instance}
        match self.command, *route:
            case "GET", "backends":
                devices = [{"name": name} for name in DEVICES if name.startswith("ibm_")]
                if instance == INSTANCES[0]:
                    devices.append({"name": "mock_small", "class": "mock"})
                return 200, {"devices": devices}
            case "GET", "backends", device, "configuration":
                return 200, _stored(device, "conf")
            case "GET", "backends", device, "properties":
                return 200, server.properties(device)
            case "GET", "backends", _, "status":
                return 200, {"state": True, "status": "active"}
            case "GET", "instances", "usage":
                return 200, server.usage[instance]
            case "POST", "jobs":
                return self._post(instance)
            case "GET", "jobs":
                shown = list(jobs.values())
                if shown and server.unlisted:
                    server.unlisted -= 1
                    shown.pop()
                shown = [job for job in shown if set(self.query["tags"]) <= set(job["tags"])]
                return 200, {"jobs": [self._shown(job) for job in shown], "count": len(shown)}
            case "GET", "jobs", job_id if job_id in jobs:
                return 200, self._shown(jobs[job_id])
            case "GET", "jobs", job_id, "results" if "results" in jobs.get(job_id, ()):
                return 200, jobs[job_id]["results"]
            case "GET", "jobs", job_id, "metrics":
                server.pending_prices -= 1
                pending = {"status": "pending", "qpu_charge_time_seconds": 1}
                return 200, {"usage": pending if server.pending_prices >= 0 else server.price}
            case "POST", "jobs", job_id, "cancel":
                server.set(job_id, "Cancelled")
                return 204, ""
        return 404, {"errors": [{"message": "Not found."}]}

    def _shown(self, job):
        hidden = {"results", "params"} if "exclude_params" in self.query else {"results"}
        return {key: value for key, value in job.items() if key not in hidden}

    def _post(self, instance):
        server, body = self.server, json.loads(self.body)
        mishap = server.mishaps.pop(0) if server.mishaps else None
        if mishap == "refuse":
            return 503, {}
        if mishap == "too many":
            return 429, {"errors": [{"message": "Too many requests."}]}
        job_id = server.take(body, instance)
        if mishap == "take and hang":
            server.hanging.set()
            server.released.wait()
        return (503, {}) if mishap else (200, {"id": job_id, "backend": body["backend"]})
