OPENQASM 3.0;
include "stdgates.inc";
// Program amplitude.

gate fourier_7 q0, q1, q2, q3, q4, q5, q6 {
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

gate hann_window q0, q1, q2, q3, q4, q5, q6 {
  ry(-1.2309594173407747) q0;
  p(0.02454369260617026) q0;
  ry(0.7853981633974483) q1;
  cx q0, q1;
  ry(-0.7853981633974483) q1;
  p(-0.04908738521234052) q1;
  cx q1, q2;
  cx q1, q3;
  cx q1, q4;
  cx q1, q5;
  cx q1, q6;
  fourier_7 q0, q1, q2, q3, q4, q5, q6;
}

gate oracle q0, q1, q2 {
  h q1;
  ry(0.55) q2;
  cx q1, q2;
  ry(-0.55) q2;
  cx q1, q2;
  ry(0.7) q0;
}

gate test_marked q2 {
  x q2;
}

gate flip_marked_if q2, q3 {
  test_marked q2;
  cz q2, q3;
  test_marked q2;
}

gate oracle_inverse q0, q1, q2 {
  ry(-0.7) q0;
  cx q1, q2;
  ry(0.55) q2;
  cx q1, q2;
  ry(-0.55) q2;
  h q1;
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
  oracle_inverse q0, q1, q2;
  flip_zero q0, q1, q2, q3;
  oracle q0, q1, q2;
}

gate flip_marked_if_equal q2, q3, q4 {
  cx q3, q4;
  x q4;
  flip_marked_if q2, q4;
  x q4;
  cx q3, q4;
}

gate flip_marked q2 {
  test_marked q2;
  z q2;
  test_marked q2;
}

gate grover_step q0, q1, q2, q3 {
  flip_marked q2;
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
// q[2]: ancillas
// q[3]: work
// q[4:10]: outcome
qubit[11] q;
bit[7] c;

hann_window q[4], q[5], q[6], q[7], q[8], q[9], q[10];
oracle q[0], q[1], q[2];
flip_marked_if q[2], q[9];
flip_start q[0], q[1], q[2], q[3];
flip_marked_if_equal q[2], q[9], q[8];
flip_start q[0], q[1], q[2], q[3];
grover_step q[0], q[1], q[2], q[3];
flip_marked_if_equal q[2], q[8], q[7];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:3] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[2], q[7], q[6];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:7] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[2], q[6], q[5];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:15] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[2], q[5], q[4];
flip_start q[0], q[1], q[2], q[3];
for int turn in [1:31] {
  grover_step q[0], q[1], q[2], q[3];
}
flip_marked_if_equal q[2], q[4], q[10];
oracle_inverse q[0], q[1], q[2];
flip_zero_if q[0], q[1], q[2], q[3], q[10];
oracle q[0], q[1], q[2];
z q[10];
fourier_7 q[10], q[9], q[8], q[7], q[6], q[5], q[4];

c[0] = measure q[4];
c[1] = measure q[5];
c[2] = measure q[6];
c[3] = measure q[7];
c[4] = measure q[8];
c[5] = measure q[9];
c[6] = measure q[10];
