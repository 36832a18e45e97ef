# The time-out. After the last request the local clock ticks three times, drives the block for two cycles, and stops.
# A request (clear+) may cut in between any two ticks, and starts the count again.
.model timeout
.outputs tick clk stop clear
.graph
# Three idle ticks.
ticks0 tick+/1 clear+/0
tick+/1 tick-/1
tick-/1 ticks1
ticks1 tick+/2 clear+/1
tick+/2 tick-/2
tick-/2 ticks2
ticks2 tick+/3 clear+/2
tick+/3 tick-/3
tick-/3 ticks3
# Two ticks that clock the block.
ticks3 tick+/4 clear+/3
tick+/4 clk+/4
clk+/4 tick-/4
tick-/4 clk-/4
clk-/4 ticks4
ticks4 tick+/5 clear+/4
tick+/5 clk+/5
clk+/5 tick-/5
tick-/5 clk-/5
clk-/5 stop+
# Asleep, until a request comes.
stop+ clear+/5
clear+/5 stop-
stop- request
# A request's own cycle.
clear+/0 request
clear+/1 request
clear+/2 request
clear+/3 request
clear+/4 request
request clk+
clk+ clear-
clear- clk-
clk- ticks0
.marking { ticks0 }
.end
