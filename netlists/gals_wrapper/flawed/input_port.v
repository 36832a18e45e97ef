// ../input_port.v with one flaw, at g_owner.
module input_port (
  input  req_in, data_in, output ack_in,
  output word,
  output pause, input paused,
  input  tick_ack, stretched,
  output clear, input taken
);
  wire owner, open, open_n, opened, loaded;

  // The local clock is held off until the cycle is over.
  OR2    g_pause  (.A(req_in), .B(taken), .O(pause));
  // THE FLAW: this gate holds no state. When the cycle gives a result, stretched pulses, and so does owner.
  AND3BB g_owner  (.A(paused), .BN(tick_ack), .CN(stretched), .O(owner));

  // The latch opens for one pulse, so that word is steady at every edge of clk, whichever side makes it.
  AND2B  g_open   (.A(owner), .BN(loaded), .O(open));
  DLATCH g_word   (.D(data_in), .G(open), .Q(word));
  INV    g_open_n (.I(open), .ON(open_n));
  INV    g_opened (.I(open_n), .ON(opened));
  C2     g_loaded (.A(owner), .B(opened), .Q(loaded));

  // From here on the sender's request is the clock.
  AND3B  g_clear  (.A(req_in), .B(loaded), .CN(opened), .O(clear));
  C2     g_ack    (.A(taken), .B(loaded), .Q(ack_in));
endmodule

`celldefine
module AND3BB (input A, BN, CN, output O);
  assign O = A & ~BN & ~CN;
endmodule
`endcelldefine
