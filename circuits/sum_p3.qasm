OPENQASM 2.0;
// The SUM gate, for p = 3.
// |a, b> -> |a, b + 1*a>
// The file may differ from the formula by a global phase.
// A digit mod 3 is 2 qubits or bits, least significant first. A register holds its digits in order.
//     Formulas are mod 3, and larger values never occur.
// Registers:
//   source[2]: a, which stays as it is
//   target[2]: b before, and b + 1*a after
include "qelib1.inc";
qreg source[2];
qreg target[2];
// SUM
u3(2.2355865320578365,3.4372959825863973,-1.4243749409306248) target[0];
u3(1.2634139945330563,1.1997412609383395,-4.741628590523801) target[1];
cx target[0],target[1];
u3(2.387237874121775,-0.12749135929613087,3.300502238755382) target[0];
u3(1.3916621526672763,4.327693219700711,-0.1766491770115648) target[1];
cx target[0],target[1];
u3(0.9060061215319586,-1.4243749409306188,2.8144710987237267) target[0];
u3(0.8732014140259144,1.1105471227710006,2.0386260122949533) target[1];
cx target[0],source[0];
u3(0,0,2*pi/3) source[0];
cx target[0],source[0];
cx target[1],source[0];
u3(0,0,-2*pi/3) source[0];
cx target[1],source[0];
cx target[0],source[1];
u3(0,0,-2*pi/3) source[1];
cx target[0],source[1];
cx target[1],source[1];
u3(0,0,2*pi/3) source[1];
cx target[1],source[1];
u3(-0.8732014140259144,-2.0386260122949533,-1.1105471227710006) target[1];
u3(-0.9060061215319586,-2.8144710987237267,1.4243749409306188) target[0];
cx target[0],target[1];
u3(-1.3916621526672763,0.1766491770115648,-4.327693219700711) target[1];
u3(-2.387237874121775,-3.300502238755382,0.12749135929613087) target[0];
cx target[0],target[1];
u3(-1.2634139945330563,4.741628590523801,-1.1997412609383395) target[1];
u3(-2.2355865320578365,1.4243749409306248,-3.4372959825863973) target[0];
