// A ring oscillator that stop turns off, and whose next rising edge either port can hold off.
// The ring closes outside, from tick to tick_ack, so its period takes in the logic that it clocks.
module clock_generator (
  input  stop,
  input  pause, output paused,
  input  stretch, output stretched,
  output tick, input tick_ack
);
  wire rclk, past_in, past_out, rclk_n, late;

  NOR2  g_ring   (.A(tick_ack), .B(stop), .ON(rclk));

  // The mutexes are in series. A request takes them in the same order, so neither side can hold one against the other.
  MUTEX g_input  (.r1(pause), .r2(rclk), .g1(paused), .g2(past_in));
  MUTEX g_output (.r1(stretch), .r2(past_in), .g1(stretched), .g2(past_out));

  // The delay line sets the shortest period.
  INV   g_rclk_n (.I(rclk), .ON(rclk_n));
  INV   g_late   (.I(rclk_n), .ON(late));
  C2    g_tick   (.A(past_out), .B(late), .Q(tick));
endmodule
