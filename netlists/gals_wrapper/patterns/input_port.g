# The input port from outside. The hand-over gate and the latch pulse do not show.
.model input_port
.inputs req_in data_in paused tick_ack stretched taken
.outputs ack_in word pause clear
.graph
req_in+ pause+
pause+ paused+
paused+ granted
# Once the ring and the output port are quiet, word follows data_in, and then the cycle starts.
granted word+ word- clear+/0 clear+/1
tick0 word+ word- clear+/0 clear+/1
stretched0 word+ word- clear+/0 clear+/1
rose word+
fell word-
word0 clear+/0
word1 clear+/1
word+ granted tick0 stretched0 word1
word- granted tick0 stretched0 word0
clear+/0 rising tick0 stretched0 word0
clear+/1 rising tick0 stretched0 word1
rising taken+
taken+ ack_in+
ack_in+ req_in- unheld
req_in- clear-
clear- falling
falling taken-
taken- pause-
pause- paused-
paused- ack_in- unpaused
ack_in- req_in+
# The data may change from ack_in+ to the next req_in+.
unheld req_in+ data_in+ data_in-
word0 data_in+
word1 data_in-
data_in+ unheld rose
data_in- unheld fell
# No tick is acknowledged while the ring is paused.
unpaused paused+ tick_ack+
tick0 tick_ack+
tick_ack+ unpaused tick1
tick1 tick_ack-
tick_ack- tick0
# A stretch begins within a tick, or at the end of this port's own cycle.
stretched0 stretched+/1 stretched+/2
tick1 stretched+/1
falling stretched+/2
stretched+/1 tick1 stretched1
stretched+/2 falling stretched1
stretched1 stretched-
stretched- stretched0
.marking { <ack_in-,req_in+> unheld unpaused word0 tick0 stretched0 }
.end
