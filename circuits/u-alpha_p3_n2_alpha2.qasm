OPENQASM 2.0;
// The label change U_alpha, for p = 3, n = 2, alpha = 2.
// |u> -> |alpha*u>
// The file may differ from the formula by a global phase.
// A digit mod 3 is 2 qubits or bits, least significant first. A register holds its digits in order.
//     Formulas are mod 3, and larger values never occur.
// Registers:
//   column[4]: u before, and alpha*u after
include "qelib1.inc";
qreg column[4];
// *2
u3(pi/2,-2.6499708508341877,-1.146800535337384) column[0];
u3(0.07066980065886028,-1.570796326794877,-2.168687029584115) column[1];
cx column[0],column[1];
u3(pi/2,-0.2600885932477492,5.791563504423982) column[0];
u3(1.6342484147438348,3.1727271139420754,-1.1142418148794109) column[1];
cx column[0],column[1];
u3(pi/2,3.739483356378986,0.26008859324775013) column[0];
u3(2.026362654160938,-0.42399579145751776,pi/2) column[1];
u3(pi/2,-2.6499708508341877,-1.146800535337384) column[2];
u3(0.07066980065886028,-1.570796326794877,-2.168687029584115) column[3];
cx column[2],column[3];
u3(pi/2,-0.2600885932477492,5.791563504423982) column[2];
u3(1.6342484147438348,3.1727271139420754,-1.1142418148794109) column[3];
cx column[2],column[3];
u3(pi/2,3.739483356378986,0.26008859324775013) column[2];
u3(2.026362654160938,-0.42399579145751776,pi/2) column[3];
