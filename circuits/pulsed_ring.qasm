OPENQASM 3.0;
// {"format": "qcool-circuit",
//  "version": 1,
//  "summary": "exact synthesis, 3 momentum blocks, blocked layout",
//  "qubits": 8,
//  "two_qubit_gates": 13,
//  "two_qubit_depth": 7,
//  "gates": 43,
//  "depth": 16,
//  "resets": 4,
//  "measurements": 0,
//  "cz_per_cycle": 14,
//  "roles": {"0": "system 0 of k = 0", "1": "bath 0 of k = 0", "2": "system 0 of k = 1", "3": "system 1 of k = 1", "4": "bath 0 of k = 1", "5": "bath 1 of k = 1", "6": "system 0 of k = 2", "7": "bath 0 of k = 2"},
//  "observable": [["Z", [0], -0.6830127018922193], ["Z", [2], -0.4330127018922193], ["YY", [2, 3], -0.25], ["XX", [2, 3], 0.25], ["Z", [3], -0.4330127018922193], ["Z", [6], -0.1830127018922193]],
//  "notes": [],
//  "experiment": {"version": 1, "system": {"sites": 4, "theta": 1.0471975511965976, "boundary": "periodic"}, "coupling": {"g": 0.177146, "lambda": {"0": 1.0}, "mu": {"0": -0.000211739}}, "protocol": {"delta": 0.87128, "time": 92.1404, "cycles": 1, "initial": "vacuum", "mode": "cooling", "random_times": false, "seed": 0, "pulse": {"width": 0.119892, "ramp": 2.64722}}, "noise": {"kappa": 0.0}, "circuit": {"synthesis": "exact", "basis": "momentum", "layout": "auto", "reset": "unitary"}}}
include "stdgates.inc";
gate rxx(p0) _gate_q_0, _gate_q_1 {
  h _gate_q_0;
  h _gate_q_1;
  cx _gate_q_0, _gate_q_1;
  rz(p0) _gate_q_1;
  cx _gate_q_0, _gate_q_1;
  h _gate_q_1;
  h _gate_q_0;
}
gate sxdg _gate_q_0 {
  s _gate_q_0;
  h _gate_q_0;
  s _gate_q_0;
}
gate ryy(p0) _gate_q_0, _gate_q_1 {
  sxdg _gate_q_0;
  sxdg _gate_q_1;
  cx _gate_q_0, _gate_q_1;
  rz(p0) _gate_q_1;
  cx _gate_q_0, _gate_q_1;
  sx _gate_q_0;
  sx _gate_q_1;
}
qubit[8] q;
rz(-2.3941007903019997) q[0];
rz(0.7669726944717077) q[1];
rxx(0.5223152063693253) q[0], q[1];
ryy(0.5223151944387752) q[0], q[1];
rz(0.8038236219673691) q[0];
rz(-0.9068453419178906) q[1];
reset q[1];
rz(-3.141592653589793) q[4];
rxx(0.5235940710251208) q[4], q[5];
rz(3.141592653589793) q[4];
rz(0.02935547434360619) q[3];
rz(-3.170789776201037) q[4];
rxx(1.6194855144615878) q[3], q[4];
ryy(1.5221066986601193) q[3], q[4];
rz(-1.5415992035573485) q[3];
rz(1.4441780080915323) q[4];
rz(5.2663840203272) q[2];
rz(0.9402447089089048) q[3];
rxx(1.350631138728974) q[2], q[3];
ryy(1.35063088301548) q[2], q[3];
rz(0.6305515906337685) q[2];
rz(-0.6906388242478075) q[3];
rz(2.2218727690223257) q[4];
rz(-0.6307281178965654) q[5];
rxx(1.3506311387325307) q[4], q[5];
ryy(1.3506308830118927) q[4], q[5];
rz(-2.5108596215113854) q[4];
rz(0.8168775158926742) q[5];
rz(0.16620821133262398) q[3];
rz(-3.1709987016288053) q[4];
rxx(1.6194855146544853) q[3], q[4];
ryy(1.5221066988530203) q[3], q[4];
rz(-1.541390278125656) q[3];
rz(1.3088661954118597) q[4];
reset q[4];
reset q[5];
rz(-0.3450777346542936) q[6];
rz(2.176728696270968) q[7];
rxx(0.49769395864994953) q[6], q[7];
ryy(0.4976937943345547) q[6], q[7];
rz(-0.6059322278962431) q[6];
rz(-2.110253539821251) q[7];
reset q[7];
