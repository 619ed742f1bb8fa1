OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
cx q[1],q[0];
u3(pi/2,0,pi) q[1];
