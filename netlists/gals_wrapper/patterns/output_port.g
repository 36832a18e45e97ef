# The output port from outside.
.model output_port
.inputs clk result_valid stretched ack_out
.outputs done stretch req_out
.graph
# result_valid may change from clk+ to done+.
ready clk+
clk+ settling
settling result_valid+ result_valid- done+
bubble result_valid+ clk-/0
result result_valid- clk-/1
result_valid+ settling result
result_valid- settling bubble
done+ settled
settled clk-/0 clk-/1
# A cycle with no result.
clk-/0 bubble done-/0
done-/0 ready
# A cycle with one.
clk-/1 result stretch+
stretch+ stretched+
stretched+ done-/1
done-/1 req_out+
req_out+ ack_out+
ack_out+ req_out-
req_out- ack_out-
ack_out- stretch-
stretch- stretched-
stretched- ready
.marking { ready bubble }
.end
