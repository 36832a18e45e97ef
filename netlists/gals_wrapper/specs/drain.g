# The sender may end its burst, and send nothing more until the wrapper has stopped. A wrapper that needs another
# request to get its words out then has a deadlock.
.model drain
.inputs req_in
.outputs stop
.dummy end_burst
.graph
sending req_in+ end_burst
req_in+ sending req_in-
req_in- low
low req_in+
awake end_burst stop+
end_burst stop+/1
stop+ asleep
stop+/1 asleep sending
asleep stop-
stop- awake
.marking { sending low awake }
.end
