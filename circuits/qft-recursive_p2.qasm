OPENQASM 2.0;
// The Fourier transform QFT_G, for p = 2, n = 1.
// |x, y, z> -> p^(-n-1/2) sum_(a,b) omega^(a*x + b*y) |a, b, 0>
//           + p^(-(n+1)/2) sum_(k!=0,b) omega^(k(z + b*y)) |x + b, b, k>
// omega = exp(2*pi*i/p).
// The file may differ from the formula by a global phase.
// A digit mod 2 is one qubit.
// Registers:
//   reg_x[1]: x before, and the row index a after
//   reg_y[1]: y before, and the column b after
//   reg_z[1]: z before, and the label k after
include "qelib1.inc";
qreg reg_x[1];
qreg reg_y[1];
qreg reg_z[1];
// F
u3(pi/2,0,pi) reg_z[0];
// U
u3(pi,-pi,0) reg_z[0];
u3(0,0,pi/2) reg_x[0];
u3(pi/2,0,pi) reg_x[0];
u3(0,0,pi/4) reg_x[0];
cx reg_z[0],reg_x[0];
u3(0,0,-pi/4) reg_x[0];
u3(pi/2,0,pi) reg_x[0];
u3(0,0,-pi/2) reg_x[0];
u3(pi,-pi,0) reg_z[0];
u3(pi/2,0,pi) reg_y[0];
u3(pi/2,0,pi) reg_x[0];
u3(0,0,pi/4) reg_z[0];
u3(0,0,pi/4) reg_y[0];
u3(0,0,pi/4) reg_x[0];
cx reg_y[0],reg_z[0];
u3(0,0,-pi/4) reg_z[0];
cx reg_x[0],reg_z[0];
u3(0,0,pi/4) reg_z[0];
cx reg_y[0],reg_z[0];
u3(0,0,-pi/4) reg_z[0];
cx reg_x[0],reg_z[0];
cx reg_x[0],reg_y[0];
u3(0,0,-pi/4) reg_y[0];
cx reg_x[0],reg_y[0];
u3(-pi/2,-pi,0) reg_x[0];
