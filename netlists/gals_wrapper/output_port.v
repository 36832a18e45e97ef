// Acknowledges each cycle of clk. If the cycle gave a result, it stretches the clock and offers that to the receiver.
module output_port (
  input  clk, output done,
  input  result_valid,
  output stretch, input stretched,
  output req_out, input ack_out
);
  wire clk_n, late, full;

  // The block has the high phase to settle, and the flip-flop samples it at the falling edge.
  INV   g_clk_n   (.I(clk), .ON(clk_n));
  DFFR  g_full    (.D(result_valid), .CK(clk_n), .R(ack_out), .Q(full));
  INV   g_late    (.I(clk_n), .ON(late));

  // A cycle with a result ends as soon as the next one is held off. The sender need not wait for the receiver.
  OR2   g_stretch (.A(full), .B(ack_out), .O(stretch));
  AO21B g_done    (.A(full), .BN(stretched), .C(late), .O(done));
  AND2B g_req     (.A(full), .BN(done), .O(req_out));
endmodule
