# The time-out generator from outside, with TICKS = 3.
.model timeout_generator
.inputs tick flush_ack clear
.outputs tick_ack flush cycle
.graph
# Three ticks are only acknowledged.
ticks0 tick+/1 clear+/0
tick+/1 tick_ack+/1
tick_ack+/1 tick-/1
tick-/1 tick_ack-/1
tick_ack-/1 ticks1
ticks1 tick+/2 clear+/1
tick+/2 tick_ack+/2
tick_ack+/2 tick-/2
tick-/2 tick_ack-/2
tick_ack-/2 ticks2
ticks2 tick+/3 clear+/2
tick+/3 tick_ack+/3
tick_ack+/3 tick-/3
tick-/3 tick_ack-/3
tick_ack-/3 expired
# The later ones are handed on.
expired tick+ clear+/3
tick+ flush+
flush+ flush_ack+
flush_ack+ tick_ack+
tick_ack+ tick-
tick- flush-
flush- flush_ack-
flush_ack- tick_ack-
tick_ack- expired
# A request starts the count again.
clear+/0 cleared
clear+/1 cleared
clear+/2 cleared
clear+/3 cleared
cleared cycle+
cycle+ clear-
clear- cycle-
cycle- ticks0
.marking { ticks0 }
.end
