OPENQASM 2.0;
// The Fourier gate, for p = 2.
// |a> -> p^(-1/2) sum_b omega^(1*a*b) |b>
// omega = exp(2*pi*i/p).
// The file may differ from the formula by a global phase.
// A digit mod 2 is one qubit.
// Registers:
//   digit[1]: a before, and b after
include "qelib1.inc";
qreg digit[1];
// F
u3(pi/2,0,pi) digit[0];
