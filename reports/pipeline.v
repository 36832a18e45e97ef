// A Muller pipeline of 200 gates, between two handshakes. Stage 60 has an AND gate where it needs a C-element.
module pipeline #(parameter N = 100) (input ri, ao, output ai, ro);
  wire [N:0] c;
  wire [N:1] n;
  assign c[0] = ri;
  assign ai = c[1];
  assign ro = c[N];
  genvar i;
  for (i = 1; i <= N; i = i + 1) begin : stage
    if (i == N) INV inv (.I(ao), .ON(n[i]));
    else        INV inv (.I(c[i+1]), .ON(n[i]));
    if (i == 60) AND2 hold (.A(c[i-1]), .B(n[i]), .O(c[i]));
    else         C2   hold (.A(c[i-1]), .B(n[i]), .Q(c[i]));
  end
endmodule
