OPENQASM 2.0;
// The SUM gate, for p = 2.
// |a, b> -> |a, b + 1*a>
// The file may differ from the formula by a global phase.
// A digit mod 2 is one qubit.
// Registers:
//   source[1]: a, which stays as it is
//   target[1]: b before, and b + 1*a after
include "qelib1.inc";
qreg source[1];
qreg target[1];
// SUM
cx source[0],target[0];
