OPENQASM 3.0;
// {"format": "qcool-circuit",
//  "version": 1,
//  "summary": "exact synthesis, 3 momentum blocks, blocked layout",
//  "qubits": 8,
//  "two_qubit_gates": 14,
//  "two_qubit_depth": 7,
//  "gates": 45,
//  "depth": 15,
//  "resets": 4,
//  "measurements": 0,
//  "cz_per_cycle": 14,
//  "roles": {"0": "system 0 of k = 0", "1": "bath 0 of k = 0", "2": "system 0 of k = 1", "3": "system 1 of k = 1", "4": "bath 0 of k = 1", "5": "bath 1 of k = 1", "6": "system 0 of k = 2", "7": "bath 0 of k = 2"},
//  "observable": [["Z", [0], -0.6830127018922194], ["Z", [2], -0.4330127018922193], ["YY", [2, 3], -0.25000000000000006], ["XX", [2, 3], 0.25000000000000006], ["Z", [3], -0.4330127018922193], ["Z", [6], -0.18301270189221924]],
//  "notes": ["The circuit holds only gates, so it leaves out noise.kappa; `qcool run` applies all noise."],
//  "experiment": {"version": 1, "system": {"sites": 4, "theta": 1.0471975511965976, "boundary": "periodic"}, "coupling": {"g": 0.1, "lambda": {"0": 1.0}, "mu": {"0": 0.0}}, "protocol": {"delta": 0.744, "time": 3.33, "cycles": 1, "initial": "highest", "mode": "cooling", "random_times": false, "seed": 0}, "noise": {"kappa": 0.001}, "circuit": {"synthesis": "exact", "basis": "momentum", "layout": "auto", "reset": "unitary"}}}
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
x q[0];
rz(2.0707153079381246) q[0];
rz(-1.202692880764918) q[1];
rxx(0.2745300027539548) q[0], q[1];
ryy(0.27453000275395467) q[0], q[1];
rz(-0.36810344602997863) q[0];
rz(1.2361258732031852) q[1];
reset q[1];
rxx(2.6179938779914944) q[2], q[3];
rz(1.5707963267948966) q[3];
rxx(0.5728497396677523) q[4], q[5];
rz(0.13657091630975787) q[3];
rz(-0.13657091630975876) q[4];
rxx(1.8547399936832754) q[3], q[4];
ryy(1.2868526599065178) q[3], q[4];
rz(1.7073672431046554) q[3];
rz(1.9805090757241721) q[4];
rz(1.4354283447621845) q[2];
rz(0.04675739798129863) q[3];
rxx(0.3248519806328268) q[2], q[3];
ryy(0.32485198063282666) q[2], q[3];
rz(1.524038928813598) q[2];
rz(-0.04185318607011512) q[3];
rz(1.8215524782008874) q[4];
rz(-0.6047242853689467) q[5];
rxx(0.32485198063282683) q[4], q[5];
ryy(0.32485198063282683) q[4], q[5];
rz(0.5916311301358619) q[4];
rz(0.6251970626960788) q[5];
rz(-0.039873495433808914) q[3];
rz(-2.9244979900531582) q[4];
rxx(1.8547399936832751) q[3], q[4];
ryy(1.2868526599065175) q[3], q[4];
rz(-1.7878909903315319) q[3];
rz(1.0967335042878172) q[4];
reset q[4];
reset q[5];
x q[6];
rz(-1.674458632241575) q[6];
rz(1.0928839601487135) q[7];
rxx(0.31053627005897577) q[6], q[7];
ryy(0.31053627005897577) q[6], q[7];
rz(0.47791236664618314) q[6];
rz(-1.0594870387390447) q[7];
reset q[7];
