// A one-bit store. Raise write0 or write1 and wait for done; raise read and wait for zero or one.
module store (input write0, write1, read, output done, zero, one);
  wire q, qn;
  nor high (q, qn, write0);
  nor low (qn, q, write1);
  or  acknowledge (done, write0, write1);
  and read0 (zero, read, qn);
  and read1 (one, read, q);
endmodule
