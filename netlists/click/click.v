// Three stages of a two-phase bundled-data pipeline with click controllers. Each stage inverts its bit.
module click (input reset, in_req, in_data, output in_ack, out_req, out_data, input out_ack);
  wire req1, data1, ack1, req2, data2, ack2;
  stage s0 (reset, in_req, in_data, in_ack, req1, data1, ack1);
  stage s1 (reset, req1, data1, ack1, req2, data2, ack2);
  stage s2 (reset, req2, data2, ack2, out_req, out_data, out_ack);
endmodule

module stage (input reset, in_req, in_data, output in_ack, out_req, out_data, input out_ack);
  wire fire, stored, first, second, matched;
  controller control (reset, in_req, out_ack, fire, in_ack);
  DFFR register (.D(in_data), .CK(fire), .R(reset), .Q(stored));

  // Three gates stand for the stage's logic. The request must take longer than they do.
  not logic1 (first, stored), logic2 (second, first), logic3 (out_data, second);
  buf delay_line (matched, in_ack);
  assign out_req = matched;
endmodule

// Makes one pulse on `fire` when a new token waits and the last one has been taken. The pulse toggles `phase`.
module controller (input reset, in_req, out_ack, output fire, phase);
  wire waiting, taken, next;
  xor is_new (waiting, in_req, phase);
  xnor is_free (taken, out_ack, phase);
  and both (fire, waiting, taken);
  not toggle (next, phase);
  DFFR state (.D(next), .CK(fire), .R(reset), .Q(phase));
endmodule
