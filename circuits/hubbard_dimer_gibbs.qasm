OPENQASM 3.0;
// {"format": "qcool-circuit",
//  "version": 1,
//  "summary": "the given gates, 24 CZ a cycle",
//  "qubits": 7,
//  "two_qubit_gates": 30,
//  "two_qubit_depth": 19,
//  "gates": 62,
//  "depth": 28,
//  "resets": 7,
//  "measurements": 0,
//  "cz_per_cycle": 24,
//  "roles": {"0": "system 0", "1": "system 1", "2": "system 2", "3": "system 3", "4": "bath 0", "5": "bath 1", "6": "bath 2"},
//  "observable": [["YZY", [0, 1, 2], -0.5], ["XZX", [0, 1, 2], -0.5], ["YZY", [1, 2, 3], -0.5], ["XZX", [1, 2, 3], -0.5], ["ZZ", [0, 1], 1.0], ["ZZ", [2, 3], 1.0]],
//  "notes": ["Gate noise (noise.two_qubit_error, noise.reset_error) is added by the engines, not held here."],
//  "experiment": {"version": 1, "system": {"model": "hubbard", "lattice": [2], "boundary": "open", "hopping": 1.0, "interaction": 4.0, "chemical_potential": 0.0, "disorder": 0.0, "seed": 0}, "coupling": {"modes": [0, 2, 3], "kind": "gates"}, "protocol": {"cycles": 1, "initial": "mixed", "seed": 0, "temperature": 1.0, "gates": [{"on": "1 2", "z": [-1.90454, -1.01811], "yy": 1.57079, "zz": -0.0168062}, {"on": "0 1", "z": [0.552628, 1.57068], "xx": 1.56971, "yy": 3.14159}, {"on": "2 3", "z": [-6.26649e-06, -1.90428], "yy": 1.5711, "zz": 1.57074}, {"on": "1 2", "z": [0.0530254, 0.36324], "xx": -2.24599, "zz": 2.67386}, {"on": "1 2", "z": [2.13777, -0.188093], "yy": -0.369972, "zz": -2.67332}, {"on": "0 b0", "z": [1.14802, 0.0], "xx": -3.14159, "yy": -1.79883e-14}, {"on": "2 b1", "z": [-2.74162, 0.0], "xx": -1.83012, "yy": -2.26381}, {"on": "3 b2", "z": [-0.521027, 0.0], "xx": -4.22008e-13, "yy": -3.14159}, {"on": "1 2", "z": [-2.07636, -3.11963], "xx": 2.63056, "yy": 1.50489}, {"on": "0 1", "z": [-0.422486, -1.58525], "xx": -1.57058, "zz": 1.57088}, {"on": "2 3", "z": [-0.00976714, -0.520718], "xx": -1.57016, "zz": -8.76254e-05}, {"on": "1 2", "z": [-1.71177e-05, -3.14159], "xx": -1.5708, "zz": 3.12938}, {"on": "0", "z": [1.01776]}, {"on": "1", "z": [-1.23661]}, {"on": "2", "z": [1.0178]}, {"on": "3", "z": [-1.23658]}]}, "noise": {"kappa": 0.0, "two_qubit_error": 0.003, "reset_error": 0.005}}}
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
gate rzz(p0) _gate_q_0, _gate_q_1 {
  cx _gate_q_0, _gate_q_1;
  rz(p0) _gate_q_1;
  cx _gate_q_0, _gate_q_1;
}
qubit[7] q;
rxx(1.5707963267948968) q[0], q[4];
reset q[4];
rxx(1.5707963267948966) q[0], q[1];
ryy(1.5707963267948966) q[0], q[1];
rxx(1.5707963267948968) q[0], q[4];
reset q[4];
rxx(1.5707963267948968) q[2], q[5];
reset q[5];
rxx(1.5707963267948968) q[3], q[6];
reset q[6];
rz(-1.90454) q[1];
rz(-1.01811) q[2];
ryy(1.57079) q[1], q[2];
rzz(-0.0168062) q[1], q[2];
rz(0.552628) q[0];
rz(1.57068) q[1];
rxx(1.56971) q[0], q[1];
ryy(3.14159) q[0], q[1];
rz(-6.26649e-06) q[2];
rz(-1.90428) q[3];
ryy(1.5711) q[2], q[3];
rzz(1.57074) q[2], q[3];
rz(0.0530254) q[1];
rz(0.36324) q[2];
rxx(-2.24599) q[1], q[2];
rzz(2.67386) q[1], q[2];
rz(2.13777) q[1];
rz(-0.188093) q[2];
ryy(-0.369972) q[1], q[2];
rzz(-2.67332) q[1], q[2];
rz(1.14802) q[0];
rxx(-3.14159) q[0], q[4];
ryy(-1.79883e-14) q[0], q[4];
rz(-2.74162) q[2];
rxx(-1.83012) q[2], q[5];
ryy(-2.26381) q[2], q[5];
rz(-0.521027) q[3];
rxx(-4.22008e-13) q[3], q[6];
ryy(-3.14159) q[3], q[6];
rz(-2.07636) q[1];
rz(-3.11963) q[2];
rxx(2.63056) q[1], q[2];
ryy(1.50489) q[1], q[2];
rz(-0.422486) q[0];
rz(-1.58525) q[1];
rxx(-1.57058) q[0], q[1];
rzz(1.57088) q[0], q[1];
rz(-0.00976714) q[2];
rz(-0.520718) q[3];
rxx(-1.57016) q[2], q[3];
rzz(-8.76254e-05) q[2], q[3];
rz(-1.71177e-05) q[1];
rz(-3.14159) q[2];
rxx(-1.5708) q[1], q[2];
rzz(3.12938) q[1], q[2];
rz(1.01776) q[0];
rz(-1.23661) q[1];
rz(1.0178) q[2];
rz(-1.23658) q[3];
reset q[4];
reset q[5];
reset q[6];
