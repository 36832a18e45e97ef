// An input port that saves the latch's pulse generator. Its latch enable has a glitch.
module input_port (
  input  req_in, data_in, output ack_in,
  output word,
  output pause, input paused,
  input  tick_ack, stretched,
  output clear, input taken
);
  wire owner, open, owner_n, opened;

  OR2    g_pause   (.A(req_in), .B(taken), .O(pause));
  AC3BB  g_owner   (.A(paused), .BN(tick_ack), .CN(stretched), .Q(owner));

  // THE FLAW: the latch closes when clear rises. But clear falls before owner does, so open pulses a second time,
  // when the sender is already free to change the data.
  AND2B  g_open    (.A(owner), .BN(clear), .O(open));
  DLATCH g_word    (.D(data_in), .G(open), .Q(word));
  INV    g_owner_n (.I(owner), .ON(owner_n));
  INV    g_opened  (.I(owner_n), .ON(opened));

  AND2   g_clear   (.A(req_in), .B(opened), .O(clear));
  C2     g_ack     (.A(taken), .B(opened), .Q(ack_in));
endmodule
