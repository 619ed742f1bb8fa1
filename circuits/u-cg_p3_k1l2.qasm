OPENQASM 2.0;
// The Clebsch-Gordan transform U_CG, for p = 3, n = 1, k = 1, l = 2.
// |u, v> -> p^(-n/2) sum_w omega^((l/2)(u + v)*w) |u - v, w>
// omega = exp(2*pi*i/p).
// The file may differ from the formula by a global phase.
// A digit mod 3 is 2 qubits or bits, least significant first. A register holds its digits in order.
//     Formulas are mod 3, and larger values never occur.
// Registers:
//   first[2]: the column u before, and u - v after
//   second[2]: the column v before, and w after
include "qelib1.inc";
qreg first[2];
qreg second[2];
// SUM(2)
u3(2.2355865320578365,3.4372959825863973,-1.4243749409306248) first[0];
u3(1.2634139945330563,1.1997412609383395,-4.741628590523801) first[1];
cx first[0],first[1];
u3(2.387237874121775,-0.12749135929613087,3.300502238755382) first[0];
u3(1.3916621526672763,4.327693219700711,-0.1766491770115648) first[1];
cx first[0],first[1];
u3(0.9060061215319586,-1.4243749409306188,2.8144710987237267) first[0];
u3(0.8732014140259144,1.1105471227710006,2.0386260122949533) first[1];
cx first[0],second[0];
u3(0,0,-2*pi/3) second[0];
cx first[0],second[0];
cx first[1],second[0];
u3(0,0,2*pi/3) second[0];
cx first[1],second[0];
cx first[0],second[1];
u3(0,0,2*pi/3) second[1];
cx first[0],second[1];
cx first[1],second[1];
u3(0,0,-2*pi/3) second[1];
cx first[1],second[1];
u3(-0.8732014140259144,-2.0386260122949533,-1.1105471227710006) first[1];
u3(-0.9060061215319586,-2.8144710987237267,1.4243749409306188) first[0];
cx first[0],first[1];
u3(-1.3916621526672763,0.1766491770115648,-4.327693219700711) first[1];
u3(-2.387237874121775,-3.300502238755382,0.12749135929613087) first[0];
cx first[0],first[1];
u3(-1.2634139945330563,4.741628590523801,-1.1997412609383395) first[1];
u3(-2.2355865320578365,1.4243749409306248,-3.4372959825863973) first[0];
// F(2)
u3(-0.8732014140259144,-2.0386260122949533,-1.1105471227710006) second[1];
u3(-0.9060061215319586,-2.8144710987237267,1.4243749409306188) second[0];
cx second[0],second[1];
u3(-1.3916621526672763,0.1766491770115648,-4.327693219700711) second[1];
u3(-2.387237874121775,-3.300502238755382,0.12749135929613087) second[0];
cx second[0],second[1];
u3(-1.2634139945330563,4.741628590523801,-1.1997412609383395) second[1];
u3(-2.2355865320578365,1.4243749409306248,-3.4372959825863973) second[0];
// CZ^1
cx second[0],first[0];
u3(0,0,2*pi/3) first[0];
cx second[0],first[0];
cx second[1],first[0];
u3(0,0,-2*pi/3) first[0];
cx second[1],first[0];
cx second[0],first[1];
u3(0,0,-2*pi/3) first[1];
cx second[0],first[1];
cx second[1],first[1];
u3(0,0,2*pi/3) first[1];
cx second[1],first[1];
