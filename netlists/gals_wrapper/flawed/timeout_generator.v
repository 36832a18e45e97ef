// A time-out generator whose counter is reset by a pulse that nothing acknowledges.
module timeout_generator #(parameter TICKS = 3) (
  input  tick, output tick_ack,
  output flush, input flush_ack,
  input  clear, output cycle
);
  wire expired, skip, ended, clear_n, reset;

  AND2  g_flush (.A(tick), .B(expired), .O(flush));
  AND2B g_skip  (.A(tick), .BN(expired), .O(skip));

  // THE FLAW: only the delay of one inverter sets the width of this pulse. If it is lost, so is the reset.
  INV   g_clear_n (.I(clear), .ON(clear_n));
  AND2  g_reset   (.A(clear), .B(clear_n), .O(reset));

  NOR2  g_ended (.A(skip), .B(flush_ack), .ON(ended));
  COUNTER #(.N(TICKS)) g_count (.CK(ended), .R(reset), .Q(expired));
  INV   g_ack   (.I(ended), .ON(tick_ack));

  AND2B g_cycle (.A(clear), .BN(expired), .O(cycle));
endmodule
