OPENQASM 2.0;
// The Fourier gate, for p = 3.
// |a> -> p^(-1/2) sum_b omega^(1*a*b) |b>
// omega = exp(2*pi*i/p).
// The file may differ from the formula by a global phase.
// A digit mod 3 is 2 qubits or bits, least significant first. A register holds its digits in order.
//     Formulas are mod 3, and larger values never occur.
// Registers:
//   digit[2]: a before, and b after
include "qelib1.inc";
qreg digit[2];
// F
u3(2.2355865320578365,3.4372959825863973,-1.4243749409306248) digit[0];
u3(1.2634139945330563,1.1997412609383395,-4.741628590523801) digit[1];
cx digit[0],digit[1];
u3(2.387237874121775,-0.12749135929613087,3.300502238755382) digit[0];
u3(1.3916621526672763,4.327693219700711,-0.1766491770115648) digit[1];
cx digit[0],digit[1];
u3(0.9060061215319586,-1.4243749409306188,2.8144710987237267) digit[0];
u3(0.8732014140259144,1.1105471227710006,2.0386260122949533) digit[1];
