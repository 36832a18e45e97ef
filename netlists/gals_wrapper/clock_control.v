// Makes the block's clock from requests and flush ticks, and stops the local clock after CYCLES of the latter in a row.
module clock_control #(parameter CYCLES = 2) (
  input  cycle, output taken,
  input  flush, output flush_ack,
  output clk, input done,
  output valid, stop
);
  wire word_clk, flush_clk, flush_done, ended;

  // valid tells the block whether a cycle brings a word. Each side waits for its own level of it.
  DFFR  g_valid      (.D(1'b1), .CK(cycle), .R(flush), .Q(valid));
  AND3B g_word_clk   (.A(cycle), .B(valid), .CN(stop), .O(word_clk));
  AND2B g_flush_clk  (.A(flush), .BN(valid), .O(flush_clk));
  OR2   g_clk        (.A(word_clk), .B(flush_clk), .O(clk));

  // done goes back to the side that asked.
  C2    g_taken      (.A(word_clk), .B(done), .Q(taken));
  C2    g_flush_done (.A(flush_clk), .B(done), .Q(flush_done));

  // The counter steps when a flush cycle has ended, while flush_ack still holds the ring.
  INV   g_ended      (.I(flush_done), .ON(ended));
  COUNTER #(.N(CYCLES)) g_count (.CK(ended), .R(cycle), .Q(stop));
  INV   g_ack        (.I(ended), .ON(flush_ack));
endmodule
