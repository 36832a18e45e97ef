// An automatic sweeping module: it answers the primary request as soon as the secondary side has,
// and returns the secondary side to zero on its own.
module sweeper (input pr, sa, output pa, sr);
  wire not_pa, not_sa, asked, answered;

  // sr rises on a new request once sa is low, and falls once sa has been passed on as pa.
  not invert_pa (not_pa, pa), invert_sa (not_sa, sa);
  and new_request (asked, pr, not_pa);
  celement secondary (sr, asked, not_sa);

  // An sa that is still high from the last round finds sr low, so it is no answer.
  and new_answer (answered, sr, sa);
  celement primary (pa, pr, answered);
endmodule

// Correct only if the inputs hold still for more than one gate delay after c changes.
module celement (output c, input a, b);
  wire ab, ac, bc;
  and both (ab, a, b), hold_a (ac, a, c), hold_b (bc, b, c);
  or any (c, ab, ac, bc);
endmodule
