OPENQASM 2.0;
// The oracle U_f, for p = 3, n = 1.
// |x, y, z, 0> -> |x, y, z, f(x, y, z)>
// The file may differ from the formula by a global phase.
// A digit mod 3 is 2 qubits or bits, least significant first. A register holds its digits in order.
//     Formulas are mod 3, and larger values never occur.
// Registers:
//   reg_x[2]: the element's x, which stays as it is
//   reg_y[2]: the element's y, which stays as it is
//   reg_z[2]: the element's z, which stays as it is
//   reg_output[6]: 0 before, and the digits of f after
// weylhsp_oracle: {"version": 1, "p": 3, "n": 1, "kind": "+", "qubits": {"x": 2, "y": 2, "z": 2, "output": 6, "ancillas": 0}}
include "qelib1.inc";
qreg reg_x[2];
qreg reg_y[2];
qreg reg_z[2];
qreg reg_output[6];
// y + x
cx reg_y[0],reg_output[2];
cx reg_y[1],reg_output[3];
u3(2.2355865320578365,3.4372959825863973,-1.4243749409306248) reg_output[2];
u3(1.2634139945330563,1.1997412609383395,-4.741628590523801) reg_output[3];
cx reg_output[2],reg_output[3];
u3(2.387237874121775,-0.12749135929613087,3.300502238755382) reg_output[2];
u3(1.3916621526672763,4.327693219700711,-0.1766491770115648) reg_output[3];
cx reg_output[2],reg_output[3];
u3(0.9060061215319586,-1.4243749409306188,2.8144710987237267) reg_output[2];
u3(0.8732014140259144,1.1105471227710006,2.0386260122949533) reg_output[3];
cx reg_x[0],reg_output[2];
u3(0,0,2*pi/3) reg_output[2];
cx reg_x[0],reg_output[2];
cx reg_x[1],reg_output[2];
u3(0,0,-2*pi/3) reg_output[2];
cx reg_x[1],reg_output[2];
cx reg_x[0],reg_output[3];
u3(0,0,-2*pi/3) reg_output[3];
cx reg_x[0],reg_output[3];
cx reg_x[1],reg_output[3];
u3(0,0,2*pi/3) reg_output[3];
cx reg_x[1],reg_output[3];
u3(-0.8732014140259144,-2.0386260122949533,-1.1105471227710006) reg_output[3];
u3(-0.9060061215319586,-2.8144710987237267,1.4243749409306188) reg_output[2];
cx reg_output[2],reg_output[3];
u3(-1.3916621526672763,0.1766491770115648,-4.327693219700711) reg_output[3];
u3(-2.387237874121775,-3.300502238755382,0.12749135929613087) reg_output[2];
cx reg_output[2],reg_output[3];
u3(-1.2634139945330563,4.741628590523801,-1.1997412609383395) reg_output[3];
u3(-2.2355865320578365,1.4243749409306248,-3.4372959825863973) reg_output[2];
// z + 2*x + x^2 + 2*x*y
cx reg_z[0],reg_output[4];
cx reg_z[1],reg_output[5];
u3(2.2355865320578365,3.4372959825863973,-1.4243749409306248) reg_output[4];
u3(1.2634139945330563,1.1997412609383395,-4.741628590523801) reg_output[5];
cx reg_output[4],reg_output[5];
u3(2.387237874121775,-0.12749135929613087,3.300502238755382) reg_output[4];
u3(1.3916621526672763,4.327693219700711,-0.1766491770115648) reg_output[5];
cx reg_output[4],reg_output[5];
u3(0.9060061215319586,-1.4243749409306188,2.8144710987237267) reg_output[4];
u3(0.8732014140259144,1.1105471227710006,2.0386260122949533) reg_output[5];
u3(0,0,2*pi/3) reg_output[4];
u3(0,0,-2*pi/3) reg_output[5];
cx reg_output[4],reg_output[5];
cx reg_x[1],reg_output[4];
u3(0,0,-2*pi/3) reg_output[4];
cx reg_output[4],reg_y[0];
u3(0,0,2*pi/3) reg_y[0];
cx reg_output[4],reg_y[1];
u3(0,0,-2*pi/3) reg_y[1];
cx reg_x[1],reg_x[0];
cx reg_x[0],reg_y[0];
u3(0,0,-2*pi/3) reg_y[0];
cx reg_output[5],reg_y[0];
u3(0,0,2*pi/3) reg_y[0];
cx reg_x[0],reg_y[1];
u3(0,0,2*pi/3) reg_y[1];
cx reg_output[5],reg_y[1];
u3(0,0,-2*pi/3) reg_y[1];
cx reg_output[4],reg_output[5];
u3(0,0,2*pi/3) reg_output[5];
cx reg_x[0],reg_y[0];
u3(0,0,-2*pi/3) reg_y[0];
cx reg_x[0],reg_y[1];
u3(0,0,2*pi/3) reg_y[1];
cx reg_output[5],reg_y[0];
cx reg_output[5],reg_y[1];
cx reg_x[1],reg_output[4];
cx reg_x[1],reg_output[5];
cx reg_x[1],reg_x[0];
u3(-0.8732014140259144,-2.0386260122949533,-1.1105471227710006) reg_output[5];
u3(-0.9060061215319586,-2.8144710987237267,1.4243749409306188) reg_output[4];
cx reg_output[4],reg_output[5];
u3(-1.3916621526672763,0.1766491770115648,-4.327693219700711) reg_output[5];
u3(-2.387237874121775,-3.300502238755382,0.12749135929613087) reg_output[4];
cx reg_output[4],reg_output[5];
u3(-1.2634139945330563,4.741628590523801,-1.1997412609383395) reg_output[5];
u3(-2.2355865320578365,1.4243749409306248,-3.4372959825863973) reg_output[4];
