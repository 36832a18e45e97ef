// The gates that are not built in. A pin whose name ends in N is inverted.
`celldefine
module AND2B (input A, BN, output O);
  assign O = A & ~BN;
endmodule

module AND3B (input A, B, CN, output O);
  assign O = A & B & ~CN;
endmodule

module AO21B (input A, BN, C, output O);
  assign O = A & ~BN | C;
endmodule

// An asymmetric C-element. It rises when A is high and both others are low, and falls with A.
module AC3BB (input A, BN, CN, output Q);
  assign Q = A & (Q | ~BN & ~CN);
endmodule
`endcelldefine
