// Small parts. Every gate of the cache is an inverting CMOS gate, a C-element or a delay element.
// A dual-rail bit is a [1:0] vector: rail 1 is high for a 1, rail 0 for a 0, and neither between two values.

module and2 (output y, input a, b);
  wire n;
  nand first (n, a, b);
  not second (y, n);
endmodule

module and3 (output y, input a, b, c);
  wire n;
  nand first (n, a, b, c);
  not second (y, n);
endmodule

module or2 (output y, input a, b);
  wire n;
  nor first (n, a, b);
  not second (y, n);
endmodule

// y = a & b | c & d
module and_or (output y, input a, b, c, d);
  wire ab, cd;
  nand first (ab, a, b), second (cd, c, d), both (y, ab, cd);
endmodule

// The jobs give the net `delayed` its delay.
module delay_element (output delayed, input a);
  buf line (delayed, a);
endmodule

// A set-reset latch, which `reset` clears.
module flag (output q, qn, input set, clear, reset);
  nor high (q, qn, clear, reset), low (qn, q, set);
endmodule

// Holds a dual-rail bit. `done` rises once the value on `d` is stored, and falls when `d` is empty.
module register (output [1:0] q, output done, input [1:0] d, input reset);
  flag store (q[1], q[0], d[1], d[0], reset);
  and_or check (done, d[1], q[1], d[0], q[0]);
endmodule

// Puts a stored bit on a dual-rail channel while `read` is high.
module read_port (output [1:0] y, input [1:0] q, input read);
  and2 zero (y[0], read, q[0]), one (y[1], read, q[1]);
endmodule

// A Q-element: after `start` rises it makes one whole handshake on `work` and `worked`, then raises `next`.
module step (output next, work, input start, worked);
  wire over, not_over;
  C2 state (.Q(over), .A(start), .B(worked));
  not invert (not_over, over);
  and2 request (work, start, not_over);
  nor pass (next, not_over, worked);
endmodule
