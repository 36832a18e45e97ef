# The clock control from outside, with CYCLES = 2.
.model clock_control
.inputs cycle flush done
.outputs taken flush_ack clk valid stop
.graph
# A request's cycle: in a burst (/1), before the first word (/2), within a flush (/3), or after it (/4).
burst cycle+/1
start cycle+/2
flushing cycle+/3
stopped cycle+/4
cycle+/1 is_valid running
cycle+/2 not_valid running
cycle+/3 not_valid running
cycle+/4 not_valid stop-
not_valid valid+
valid+ is_valid
stop- running
is_valid clk+
running clk+
clk+ done+
done+ taken+
taken+ cycle-
cycle- clk-
clk- done-
done- taken-
taken- burst
# The first flush cycle.
burst flush+/0
start flush+/1
flush+/0 valid-
valid- first
flush+/1 first
first clk+/1
clk+/1 done+/1
done+/1 flush_ack+/1
flush_ack+/1 flush-/1
flush-/1 clk-/1
clk-/1 done-/1
done-/1 flush_ack-/1
flush_ack-/1 flushing
# The second, which stops the ring.
flushing flush+/2
flush+/2 clk+/2
clk+/2 done+/2
done+/2 flush_ack+/2
flush_ack+/2 flush-/2
flush-/2 clk-/2
clk-/2 done-/2
done-/2 stop+
stop+ flush_ack-/2
flush_ack-/2 stopped
.marking { start }
.end
