# The sender, and what the block must see of it: each request gives one rising edge of clk with valid high, and word
# then has the level that data_in had.
.model sender
.inputs req_in data_in
.outputs ack_in word valid clk
.graph
# The handshake.
idle req_in+
req_in+ asked
served ack_in+
ack_in+ req_in- unheld
req_in- ack_in-
ack_in- idle
# The data may change once between ack_in+ and the next req_in+. Then word must follow it before the clock rises.
unheld req_in+ data_in+ data_in-
data0 data_in+
data1 data_in-
data_in+ changed rose
data_in- changed fell
changed req_in+/1
idle req_in+/1
req_in+/1 stale
stale word+ word-
rose word+
fell word-
word+ asked data1
word- asked data0
# clk+ takes the word, and clk+/1 is a flush cycle. valid changes only while clk is low.
asked clk+
valid1 clk+ valid-
valid0 clk+/1 valid+
clk+ served clk-
clk- valid1
clk+/1 clk-/1
clk-/1 valid0
valid+ valid1
valid- valid0
.marking { idle unheld data0 valid0 }
.end
