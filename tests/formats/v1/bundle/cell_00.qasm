OPENQASM 3.0;
include "stdgates.inc";
// Program cell_00.

gate fourier_11 q0, q1, q2, q3, q4, q5, q6, q7, q8, q9, q10 {
  h q10;
  cp(1.5707963267948966) q9, q10;
  cp(0.7853981633974483) q8, q10;
  cp(0.39269908169872414) q7, q10;
  cp(0.19634954084936207) q6, q10;
  cp(0.09817477042468103) q5, q10;
  cp(0.04908738521234052) q4, q10;
  cp(0.02454369260617026) q3, q10;
  cp(0.01227184630308513) q2, q10;
  cp(0.006135923151542565) q1, q10;
  cp(0.0030679615757712823) q0, q10;
  h q9;
  cp(1.5707963267948966) q8, q9;
  cp(0.7853981633974483) q7, q9;
  cp(0.39269908169872414) q6, q9;
  cp(0.19634954084936207) q5, q9;
  cp(0.09817477042468103) q4, q9;
  cp(0.04908738521234052) q3, q9;
  cp(0.02454369260617026) q2, q9;
  cp(0.01227184630308513) q1, q9;
  cp(0.006135923151542565) q0, q9;
  h q8;
  cp(1.5707963267948966) q7, q8;
  cp(0.7853981633974483) q6, q8;
  cp(0.39269908169872414) q5, q8;
  cp(0.19634954084936207) q4, q8;
  cp(0.09817477042468103) q3, q8;
  cp(0.04908738521234052) q2, q8;
  cp(0.02454369260617026) q1, q8;
  cp(0.01227184630308513) q0, q8;
  h q7;
  cp(1.5707963267948966) q6, q7;
  cp(0.7853981633974483) q5, q7;
  cp(0.39269908169872414) q4, q7;
  cp(0.19634954084936207) q3, q7;
  cp(0.09817477042468103) q2, q7;
  cp(0.04908738521234052) q1, q7;
  cp(0.02454369260617026) q0, q7;
  h q6;
  cp(1.5707963267948966) q5, q6;
  cp(0.7853981633974483) q4, q6;
  cp(0.39269908169872414) q3, q6;
  cp(0.19634954084936207) q2, q6;
  cp(0.09817477042468103) q1, q6;
  cp(0.04908738521234052) q0, q6;
  h q5;
  cp(1.5707963267948966) q4, q5;
  cp(0.7853981633974483) q3, q5;
  cp(0.39269908169872414) q2, q5;
  cp(0.19634954084936207) q1, q5;
  cp(0.09817477042468103) q0, q5;
  h q4;
  cp(1.5707963267948966) q3, q4;
  cp(0.7853981633974483) q2, q4;
  cp(0.39269908169872414) q1, q4;
  cp(0.19634954084936207) q0, q4;
  h q3;
  cp(1.5707963267948966) q2, q3;
  cp(0.7853981633974483) q1, q3;
  cp(0.39269908169872414) q0, q3;
  h q2;
  cp(1.5707963267948966) q1, q2;
  cp(0.7853981633974483) q0, q2;
  h q1;
  cp(1.5707963267948966) q0, q1;
  h q0;
}

gate hann_window q0, q1, q2, q3, q4, q5, q6, q7, q8, q9, q10 {
  ry(-1.2309594173407747) q0;
  p(0.0015339807878856412) q0;
  ry(0.7853981633974483) q1;
  cx q0, q1;
  ry(-0.7853981633974483) q1;
  p(-0.0030679615757712823) q1;
  cx q1, q2;
  cx q1, q3;
  cx q1, q4;
  cx q1, q5;
  cx q1, q6;
  cx q1, q7;
  cx q1, q8;
  cx q1, q9;
  cx q1, q10;
  fourier_11 q0, q1, q2, q3, q4, q5, q6, q7, q8, q9, q10;
}

gate flag_cx q0, q1 {
  cx q0, q1;
}

gate oracle_or_uniform q0, q1, q2 {
  ry(3.9826613241577236) q1;
  ry(2.721058318305828) q1;
  flag_cx q2, q1;
  ry(-2.721058318305828) q1;
  ry(0.46364760900080615) q0;
  cx q1, q0;
  ry(-0.46364760900080615) q0;
  ry(0.7853981633974482) q0;
  flag_cx q2, q0;
  ry(-0.7853981633974482) q0;
  ry(0.7853981633974482) q1;
  flag_cx q2, q1;
  ry(-0.7853981633974482) q1;
}

gate prepare q0, q1, q2 {
  ry(1.5707963267948968) q2;
  p(-3.141592653589793) q2;
  oracle_or_uniform q0, q1, q2;
  ry(-1.5707963267948968) q2;
}

gate test_box q1, q3 {
  cx q1, q3;
  x q3;
}

gate test_marked q1, q2, q3 {
  test_box q1, q3;
  x q2;
}

gate test_box_inverse q1, q3 {
  x q3;
  cx q1, q3;
}

gate test_marked_inverse q1, q2, q3 {
  x q2;
  test_box_inverse q1, q3;
}

gate flip_marked_if q1, q2, q3, q4 {
  test_marked q1, q2, q3;
  h q4;
  ccx q2, q3, q4;
  h q4;
  test_marked_inverse q1, q2, q3;
}

gate oracle_or_uniform_inverse q0, q1, q2 {
  ry(0.7853981633974482) q1;
  flag_cx q2, q1;
  ry(-0.7853981633974482) q1;
  ry(0.7853981633974482) q0;
  flag_cx q2, q0;
  ry(-0.7853981633974482) q0;
  ry(0.46364760900080615) q0;
  cx q1, q0;
  ry(-0.46364760900080615) q0;
  ry(2.721058318305828) q1;
  flag_cx q2, q1;
  ry(-2.721058318305828) q1;
  ry(-3.9826613241577236) q1;
}

gate prepare_inverse q0, q1, q2 {
  ry(1.5707963267948968) q2;
  oracle_or_uniform_inverse q0, q1, q2;
  p(3.141592653589793) q2;
  ry(-1.5707963267948968) q2;
}

gate relative_toffoli q0, q1, q2 {
  h q2;
  t q2;
  cx q1, q2;
  tdg q2;
  cx q0, q2;
  t q2;
  cx q1, q2;
  tdg q2;
  h q2;
}

gate test_zero q0, q1, q2, q3 {
  x q0;
  x q1;
  x q2;
  relative_toffoli q0, q1, q3;
}

gate test_zero_inverse q0, q1, q2, q3 {
  relative_toffoli q0, q1, q3;
  x q2;
  x q1;
  x q0;
}

gate flip_zero q0, q1, q2, q3 {
  test_zero q0, q1, q2, q3;
  cz q3, q2;
  test_zero_inverse q0, q1, q2, q3;
}

gate flip_start q0, q1, q2, q3 {
  prepare_inverse q0, q1, q2;
  flip_zero q0, q1, q2, q3;
  prepare q0, q1, q2;
}

gate flip_marked_if_equal q1, q2, q3, q4, q5 {
  cx q4, q5;
  x q5;
  flip_marked_if q1, q2, q3, q5;
  x q5;
  cx q4, q5;
}

gate flip_marked q1, q2, q3 {
  test_marked q1, q2, q3;
  cz q2, q3;
  test_marked_inverse q1, q2, q3;
}

gate grover_step q0, q1, q2, q3 {
  flip_marked q1, q2, q3;
  flip_start q0, q1, q2, q3;
}

gate flip_zero_if q0, q1, q2, q3, q4 {
  test_zero q0, q1, q2, q3;
  h q4;
  ccx q3, q2, q4;
  h q4;
  test_zero_inverse q0, q1, q2, q3;
}

// q[0:1]: axis_0
// q[2]: flag
// q[3]: work
// q[4:14]: outcome
qubit[15] q;
bit[11] c;

hann_window q[4], q[5], q[6], q[7], q[8], q[9], q[10], q[11], q[12], q[13], q[14];
prepare q[0], q[1], q[2];
flip_marked_if q[1], q[2], q[3], q[13];
flip_start q[0], q[1], q[2], q[3];
flip_marked_if_equal q[1], q[2], q[3], q[13], q[12];
flip_start q[0], q[1], q[2], q[3];
grover_step q[0], q[1], q[2], q[3];
flip_marked_if_equal q[1], q[2], q[3], q[12], q[11];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:3] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[1], q[2], q[3], q[11], q[10];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:7] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[1], q[2], q[3], q[10], q[9];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:15] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[1], q[2], q[3], q[9], q[8];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:31] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[1], q[2], q[3], q[8], q[7];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:63] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[1], q[2], q[3], q[7], q[6];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:127] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[1], q[2], q[3], q[6], q[5];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:255] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[1], q[2], q[3], q[5], q[4];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:511] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[1], q[2], q[3], q[4], q[14];
prepare_inverse q[0], q[1], q[2];
flip_zero_if q[0], q[1], q[2], q[3], q[14];
prepare q[0], q[1], q[2];
z q[14];
fourier_11 q[14], q[13], q[12], q[11], q[10], q[9], q[8], q[7], q[6], q[5], q[4];

c[0] = measure q[4];
c[1] = measure q[5];
c[2] = measure q[6];
c[3] = measure q[7];
c[4] = measure q[8];
c[5] = measure q[9];
c[6] = measure q[10];
c[7] = measure q[11];
c[8] = measure q[12];
c[9] = measure q[13];
c[10] = measure q[14];
