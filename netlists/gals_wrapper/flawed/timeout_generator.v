// ../timeout_generator.v with one flaw, at g_count.
module timeout_generator #(parameter TICKS = 3) (
  input  tick, output tick_ack,
  output flush, input flush_ack,
  input  clear, output cycle
);
  wire expired, skip, ended;

  AND2  g_flush (.A(tick), .B(expired), .O(flush));
  AND2B g_skip  (.A(tick), .BN(expired), .O(skip));

  // THE FLAW: the counter steps on the rising edge of tick, so expired switches the two gates above in mid-pulse.
  NOR2  g_ended (.A(skip), .B(flush_ack), .ON(ended));
  COUNTER #(.N(TICKS)) g_count (.CK(tick), .R(clear), .Q(expired));
  INV   g_ack   (.I(ended), .ON(tick_ack));

  AND2B g_cycle (.A(clear), .BN(expired), .O(cycle));
endmodule
