OPENQASM 2.0;
// The label change U_alpha, for p = 5, n = 1, alpha = 2.
// |u> -> |alpha*u>
// The file may differ from the formula by a global phase.
// A digit mod 5 is 3 qubits or bits, least significant first. A register holds its digits in order.
//     Formulas are mod 5, and larger values never occur.
// Registers:
//   column[3]: u before, and alpha*u after
include "qelib1.inc";
qreg column[3];
// *2
u3(0,-1.4543340818065411,-3.304345394577165) column[0];
u3(pi/2,-1.9676871855385476,0.9051485369805323) column[1];
u3(1.1101712928222243,pi/2,1.9464263743367063) column[2];
cx column[1],column[2];
u3(0.9218359132631754,-2.6627541075340653,-1.883593302226613) column[1];
u3(1.1672443399902306,-3.370055921934499,2.105410717742003) column[2];
cx column[0],column[1];
u3(pi/2,4.173990413653044,0.09829796875103014) column[0];
u3(0.9218359132631747,-0.6067800867837577,-2.6627541075340666) column[1];
cx column[0],column[2];
u3(3*pi/4,2.599424589617601,0.538398566731646) column[0];
u3(0.6898902186321005,pi/2,pi/2) column[2];
cx column[0],column[2];
u3(0.31676671747137614,4.352245439629556,0.5421680639721924) column[0];
u3(1.9660073611866724,-2.2101622377815113,2.8627771695541626) column[2];
cx column[1],column[2];
u3(0.7570160892789002,pi/2,4.609481232993081) column[1];
u3(2.050190984560813,3.8072404434041576,-pi/2) column[2];
cx column[0],column[1];
u3(pi/2,4.071999688123519,0.3601435407551341) column[0];
u3(pi/2,-0.5490209927966351,pi) column[1];
