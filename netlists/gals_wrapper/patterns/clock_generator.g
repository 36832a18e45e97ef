# The clock generator from outside. Each mutex is one token, which the ring holds from tick+ to tick_ack+.
.model clock_generator
.inputs stop pause stretch tick_ack
.outputs paused stretched tick
.graph
pause+ paused+
paused+ pause-
pause- paused-
paused- pause+ input_mutex
input_mutex paused+ tick+
stretch+ stretched+
stretched+ stretch-
stretch- stretched-
stretched- stretch+ output_mutex
output_mutex stretched+ tick+
running tick+
tick+ tick_ack+ running
tick_ack+ tick- input_mutex output_mutex
tick- ending
ending tick_ack-
tick_ack- tick+
# stop rises only at the end of a tick.
running stop+
ending stop+
stop+ ending stop-
stop- running
.marking { <paused-,pause+> <stretched-,stretch+> <tick_ack-,tick+> input_mutex output_mutex running }
.end
