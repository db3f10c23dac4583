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
//  "observable": [["Z", [0], -0.6830127018922194], ["Z", [2], -0.4330127018922193], ["YY", [2, 3], -0.25000000000000006], ["XX", [2, 3], 0.25000000000000006], ["Z", [3], -0.4330127018922193], ["Z", [6], -0.18301270189221924]],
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
rz(-2.3941006497035335) q[0];
rz(0.7669728350702092) q[1];
rxx(0.5223152063693142) q[0], q[1];
ryy(0.5223151944387774) q[0], q[1];
rz(0.8038234813688792) q[0];
rz(-0.9068454825163859) q[1];
reset q[1];
rz(-3.141592653589793) q[4];
rxx(0.5235940710251131) q[4], q[5];
rz(3.141592653589793) q[4];
rz(0.02935547385007098) q[3];
rz(-3.1707897757074788) q[4];
rxx(1.6194855144615867) q[3], q[4];
ryy(1.52210669866012) q[3], q[4];
rz(-1.541599204050907) q[3];
rz(1.444178008585069) q[4];
rz(5.266384015341543) q[2];
rz(0.9402447039232493) q[3];
rxx(1.3506311387289782) q[2], q[3];
ryy(1.3506308830154856) q[2], q[3];
rz(0.6305515956194244) q[2];
rz(-0.6906388192621485) q[3];
rz(2.221872764556093) q[4];
rz(-0.6307281223627877) q[5];
rxx(1.3506311387325332) q[4], q[5];
ryy(1.3506308830118934) q[4], q[5];
rz(-2.5108596170451554) q[4];
rz(0.8168775203588986) q[5];
rz(0.1662082125431652) q[3];
rz(-3.1709987028393627) q[4];
rxx(1.6194855146544855) q[3], q[4];
ryy(1.5221066988530192) q[3], q[4];
rz(-1.5413902769150987) q[3];
rz(1.308866194201317) q[4];
reset q[4];
reset q[5];
rz(-0.34507772688857186) q[6];
rz(2.176728704036683) q[7];
rxx(0.4976939586499464) q[6], q[7];
ryy(0.49769379433454825) q[6], q[7];
rz(-0.6059322356619541) q[6];
rz(-2.1102535475869684) q[7];
reset q[7];
