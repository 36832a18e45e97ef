// A request-driven GALS wrapper round a synchronous pipeline of three stages.
//
// Each request on the input clocks the block once. After TIMEOUT ticks of the local clock with no request, the local
// clock drives the block for FLUSH cycles, which empties it, and then stops. A request may come at any time.
module wrapper #(parameter TIMEOUT = 3, FLUSH = 2) (
  input  req_in, data_in, output ack_in,          // from the sender: four-phase, bundled data
  output clk, valid, word, input result_valid,    // the synchronous block
  output req_out, input ack_out                   // to the receiver, which takes its data from the block
);
  wire pause, paused;         // the input port holds off the local clock
  wire stretch, stretched;    // so does the output port
  wire tick, tick_ack;        // one period of the local clock
  wire flush, flush_ack;      // a tick after the time-out: a cycle with no word
  wire clear, cycle, taken;   // a request: it clears the time-out, and asks for a cycle with a word
  wire done;                  // acknowledges clk
  wire stop;                  // the block is empty

  input_port u_in (
    .req_in(req_in), .data_in(data_in), .ack_in(ack_in), .word(word), .pause(pause), .paused(paused),
    .tick_ack(tick_ack), .stretched(stretched), .clear(clear), .taken(taken));
  timeout_generator #(.TICKS(TIMEOUT)) u_timeout (
    .tick(tick), .tick_ack(tick_ack), .flush(flush), .flush_ack(flush_ack), .clear(clear), .cycle(cycle));
  clock_control #(.CYCLES(FLUSH)) u_control (
    .cycle(cycle), .taken(taken), .flush(flush), .flush_ack(flush_ack), .clk(clk), .done(done), .valid(valid),
    .stop(stop));
  output_port u_out (
    .clk(clk), .done(done), .result_valid(result_valid), .stretch(stretch), .stretched(stretched),
    .req_out(req_out), .ack_out(ack_out));
  clock_generator u_clock (
    .stop(stop), .pause(pause), .paused(paused), .stretch(stretch), .stretched(stretched),
    .tick(tick), .tick_ack(tick_ack));
endmodule
