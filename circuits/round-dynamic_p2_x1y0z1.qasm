OPENQASM 2.0;
// One round of the default method, on stand-ins for the paper's gates, for p = 2, n = 1.
// weylhsp_qiskit.recover finds the answer, from the counts and the manifest.
// A digit mod 2 is one qubit.
// Registers:
//   x1[1]: x of copy 1, and then its row index. Copy 2 resets and reuses it
//   y1[1]: y of copy 1, and then its column
//   z1[1]: z of copy 1, and then its label. Copy 2 resets and reuses it
//   output1[3]: the oracle's output for copy 1, which is never measured. Copy 2 resets and reuses
//     it
//   y2[1]: y of copy 2, and then its column
//   k1[1]: the label of copy 1
//   row1[1]: the row index of copy 1
//   col1[1]: the column of copy 1, after the gates on the columns
//   k2[1]: the label of copy 2
//   row2[1]: the row index of copy 2
//   col2[1]: the column of copy 2, after the gates on the columns
//   paired[1]: 1 if neither label is 0
include "qelib1.inc";
qreg x1[1];
qreg y1[1];
qreg z1[1];
qreg output1[3];
qreg y2[1];
creg k1[1];
creg row1[1];
creg col1[1];
creg k2[1];
creg row2[1];
creg col2[1];
creg paired[1];
// Step 1: sum|g>
u3(pi/2,0,pi) x1[0];
u3(pi/2,0,pi) y1[0];
u3(pi/2,0,pi) z1[0];
// Step 1: the oracle U_f
barrier x1[0],y1[0],z1[0],output1[0],output1[1],output1[2];
cx y1[0],output1[1];
cx z1[0],output1[2];
cx x1[0],output1[2];
u3(pi/2,0,pi) output1[2];
cx y1[0],output1[2];
u3(0,0,-pi/4) output1[2];
cx x1[0],output1[2];
u3(0,0,pi/4) output1[2];
cx y1[0],output1[2];
u3(0,0,-pi/4) output1[2];
cx x1[0],output1[2];
u3(0,0,pi/4) y1[0];
u3(0,0,pi/4) output1[2];
u3(pi/2,0,pi) output1[2];
cx x1[0],y1[0];
u3(0,0,pi/4) x1[0];
u3(0,0,-pi/4) y1[0];
cx x1[0],y1[0];
barrier x1[0],y1[0],z1[0],output1[0],output1[1],output1[2];
// Step 2: F
u3(pi/2,0,pi) x1[0];
u3(pi/2,0,pi) y1[0];
u3(pi/2,0,pi) z1[0];
// Measure
measure z1[0] -> k1[0];
measure x1[0] -> row1[0];
// Reset
reset x1[0];
reset z1[0];
reset output1[0];
reset output1[1];
reset output1[2];
// Step 1: sum|g>
u3(pi/2,0,pi) x1[0];
u3(pi/2,0,pi) y2[0];
u3(pi/2,0,pi) z1[0];
// Step 1: the oracle U_f
barrier x1[0],y2[0],z1[0],output1[0],output1[1],output1[2];
cx y2[0],output1[1];
cx z1[0],output1[2];
cx x1[0],output1[2];
u3(pi/2,0,pi) output1[2];
cx y2[0],output1[2];
u3(0,0,-pi/4) output1[2];
cx x1[0],output1[2];
u3(0,0,pi/4) output1[2];
cx y2[0],output1[2];
u3(0,0,-pi/4) output1[2];
cx x1[0],output1[2];
u3(0,0,pi/4) y2[0];
u3(0,0,pi/4) output1[2];
u3(pi/2,0,pi) output1[2];
cx x1[0],y2[0];
u3(0,0,pi/4) x1[0];
u3(0,0,-pi/4) y2[0];
cx x1[0],y2[0];
barrier x1[0],y2[0],z1[0],output1[0],output1[1],output1[2];
// Step 2: F
u3(pi/2,0,pi) x1[0];
u3(pi/2,0,pi) y2[0];
u3(pi/2,0,pi) z1[0];
// Measure
measure z1[0] -> k2[0];
measure x1[0] -> row2[0];
// Reset
reset z1[0];
u3(pi/2,0,pi) z1[0];
if (k1 == 0) u3(pi/2,0,pi) z1[0];
u3(0,0,pi) z1[0];
if (k2 == 0) u3(0,0,pi) z1[0];
u3(pi/2,0,pi) z1[0];
if (k1 == 0) u3(pi/2,0,pi) z1[0];
// Measure
measure z1[0] -> paired[0];
// Step 4: U_CG stand-in, if the labels call for it
if (paired == 1) cx y2[0],y1[0];
if (paired == 1) u3(pi/2,0,pi) y2[0];
// Step 5: measure the columns
measure y1[0] -> col1[0];
measure y2[0] -> col2[0];
