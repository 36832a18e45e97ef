// The store of store.v, with an acknowledge that waits until the bit has flipped.
module store (input write0, write1, read, output done, zero, one);
  wire q, qn, has0, has1;
  nor high (q, qn, write0);
  nor low (qn, q, write1);
  and check0 (has0, write0, qn);
  and check1 (has1, write1, q);
  or  acknowledge (done, has0, has1);
  and read0 (zero, read, qn);
  and read1 (one, read, q);
endmodule
