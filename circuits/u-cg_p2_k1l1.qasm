OPENQASM 2.0;
// The Clebsch-Gordan transform U_CG, for p = 2, n = 1, k = 1, l = 1.
// |u, v> -> 2^(-n/2) sum_w (-1)^(v*w) |u - v, w>
// The file may differ from the formula by a global phase.
// A digit mod 2 is one qubit.
// Registers:
//   first[1]: the column u before, and u - v after
//   second[1]: the column v before, and w after
include "qelib1.inc";
qreg first[1];
qreg second[1];
// SUM
cx second[0],first[0];
// F
u3(pi/2,0,pi) second[0];
