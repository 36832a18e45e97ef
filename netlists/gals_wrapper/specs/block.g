# The synchronous block and the receiver. The block is a pipeline of three valid bits: a, b and result_valid.
# Each result must be handed over exactly once, before the next cycle begins.
.model block
.inputs result_valid ack_out
.outputs clk valid req_out
.graph
valid0 valid+ clk+/0 clk+/1 clk+/2 clk+/3
valid1 valid- clk+/4 clk+/5 clk+/6 clk+/7
valid+ valid1
valid- valid0
# One rising edge for each value of (valid, a, b), read as a binary number. It shifts them by one place.
ready clk+/0 clk+/1 clk+/2 clk+/3 clk+/4 clk+/5 clk+/6 clk+/7
a0 clk+/0 clk+/1 clk+/4 clk+/5
a1 clk+/2 clk+/3 clk+/6 clk+/7
b0 clk+/0 clk+/2 clk+/4 clk+/6
b1 clk+/1 clk+/3 clk+/5 clk+/7
clk+/0 valid0 a0 b0 bubble
clk+/1 valid0 a0 b0 result
clk+/2 valid0 a0 b1 bubble
clk+/3 valid0 a0 b1 result
clk+/4 valid1 a1 b0 bubble
clk+/5 valid1 a1 b0 result
clk+/6 valid1 a1 b1 bubble
clk+/7 valid1 a1 b1 result
# result_valid takes its new level in the high phase.
result result_valid+ clk-/1
bubble result_valid- clk-/0
out0 result_valid+ clk-/0
out1 result_valid- clk-/1
result_valid+ result out1
result_valid- bubble out0
clk-/0 out0 ready
clk-/1 out1 req_out+
# The receiver.
req_out+ ack_out+
ack_out+ req_out-
req_out- ack_out-
ack_out- ready
.marking { ready valid0 a0 b0 out0 }
.end
