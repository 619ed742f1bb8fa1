OPENQASM 2.0;
// The oracle U_f, for p = 2, n = 1.
// |x, y, z, 0> -> |x, y, z, f(x, y, z)>
// The file may differ from the formula by a global phase.
// A digit mod 2 is one qubit.
// Registers:
//   reg_x[1]: the element's x, which stays as it is
//   reg_y[1]: the element's y, which stays as it is
//   reg_z[1]: the element's z, which stays as it is
//   reg_output[3]: 0 before, and the digits of f after
// weylhsp_oracle: {"version": 1, "p": 2, "n": 1, "kind": "+", "qubits": {"x": 1, "y": 1, "z": 1, "output": 3, "ancillas": 0}}
include "qelib1.inc";
qreg reg_x[1];
qreg reg_y[1];
qreg reg_z[1];
qreg reg_output[3];
// y
cx reg_y[0],reg_output[1];
// z + x + x*y
cx reg_z[0],reg_output[2];
cx reg_x[0],reg_output[2];
u3(pi/2,0,pi) reg_output[2];
cx reg_y[0],reg_output[2];
u3(0,0,-pi/4) reg_output[2];
cx reg_x[0],reg_output[2];
u3(0,0,pi/4) reg_output[2];
cx reg_y[0],reg_output[2];
u3(0,0,-pi/4) reg_output[2];
cx reg_x[0],reg_output[2];
u3(0,0,pi/4) reg_y[0];
u3(0,0,pi/4) reg_output[2];
u3(pi/2,0,pi) reg_output[2];
cx reg_x[0],reg_y[0];
u3(0,0,pi/4) reg_x[0];
u3(0,0,-pi/4) reg_y[0];
cx reg_x[0],reg_y[0];
