// An instruction cache with one line of two one-bit words, early restart and the critical word first.
// The tag check is outside: it answers each `tag` with `hit` or `miss`.
module cache (
  input reset,
  input [1:0] adr, input tag, hit, miss, output comp, output [1:0] out,  // the processor
  output [1:0] mem_adr, input [1:0] mem_data                             // main memory
);
  wire [1:0] word, counter, exist, data, select;
  wire read, ready, fetch, fetching, load, cleared, loaded;
  wire get, got, write, written, mark, marked, count, counted, test, again, finished;

  cache_controller control (word, read, comp, fetch, adr, tag, hit, miss, ready, fetching);

  fetch_controller fetcher (
    .start(fetch), .started(fetching), .load(load), .cleared(cleared), .loaded(loaded),
    .get(get), .got(got), .write(write), .written(written), .mark(mark), .marked(marked),
    .count(count), .counted(counted), .test(test), .again(again), .finished(finished), .reset(reset));

  word_counter words (
    .counter(counter), .start(word), .load(load), .loaded(loaded), .count(count), .counted(counted),
    .test(test), .again(again), .finished(finished), .reset(reset));

  memory_controller bus (mem_adr, data, got, mem_data, counter, get, reset);

  exist_register exists (exist, marked, cleared, counter, mark, load, reset);

  // A read waits here until its word is in the line.
  and3 select0 (select[0], read, word[0], exist[0]), select1 (select[1], read, word[1], exist[1]);

  cache_memory memory (out, ready, written, select, tag, counter, data, write);
endmodule

// One access. A hit goes straight to the read; a miss first starts a line fetch.
module cache_controller (
  output [1:0] word, output read, comp, fetch,
  input [1:0] adr, input tag, hit, miss, ready, fetching
);
  wire request, is_hit, is_miss, restarted;
  C2 latch0 (.Q(word[0]), .A(adr[0]), .B(tag)), latch1 (.Q(word[1]), .A(adr[1]), .B(tag));
  or2 valid (request, word[0], word[1]);
  C2 on_hit (.Q(is_hit), .A(request), .B(hit)), on_miss (.Q(is_miss), .A(request), .B(miss));
  step start_fetch (restarted, fetch, is_miss, fetching);
  or2 either (read, is_hit, restarted);
  C2 complete (.Q(comp), .A(read), .B(ready));
endmodule

// Waits for the last fetch to end, loads the counter and answers. Then, on its own, it runs these steps for each word:
// get it from main memory, write it, mark it as existing, count on, and test whether the line is whole.
module fetch_controller (
  input start, output started, load, input cleared, loaded,
  output get, input got, output write, input written, output mark, input marked,
  output count, input counted, output test, input again, finished, reset
);
  wire idle, set_up, busy, free, turn, has_word, has_written, has_marked;
  nor rest (idle, busy, finished, reset);
  C2 begin_fetch (.Q(load), .A(start), .B(idle));
  C2 prepared (.Q(set_up), .A(cleared), .B(loaded));
  flag state (busy, free, set_up, finished, reset);
  and2 answer (started, set_up, busy);

  nor next_word (turn, free, set_up, again, reset);
  step getting (has_word, get, turn, got);
  step writing (has_written, write, has_word, written);
  step marking (has_marked, mark, has_written, marked);
  step counting (test, count, has_marked, counted);
endmodule

// The address of the word that is being fetched. It starts at the word that missed, and wraps round until it is back.
module word_counter (
  output [1:0] counter, input [1:0] start, input load, output loaded, input count, output counted,
  input test, output again, finished, input reset
);
  wire [1:0] new_first, first, sum, next, new_counter, now, was;
  wire first_done, next_done, counter_done, add, added, advance, advanced;

  read_port take (new_first, start, load);
  register critical (first, first_done, new_first, reset);
  C2 both_loaded (.Q(loaded), .A(first_done), .B(counter_done));

  // Adding one to a one-bit address crosses its rails.
  step adding (added, add, count, next_done);
  read_port increment (sum, {counter[0], counter[1]}, add);
  register slave (next, next_done, sum, reset);

  step advancing (counted, advance, added, advanced);
  and_or source0 (new_counter[0], load, start[0], advance, next[0]);
  and_or source1 (new_counter[1], load, start[1], advance, next[1]);
  register master (counter, counter_done, new_counter, reset);
  C2 has_advanced (.Q(advanced), .A(advance), .B(counter_done));

  read_port read_counter (now, counter, test), read_first (was, first, test);
  comparator compare (finished, again, now, was);
endmodule

module comparator (output same, differ, input [1:0] a, b);
  wire m00, m01, m10, m11;
  C2 c00 (.Q(m00), .A(a[0]), .B(b[0])), c01 (.Q(m01), .A(a[0]), .B(b[1]));
  C2 c10 (.Q(m10), .A(a[1]), .B(b[0])), c11 (.Q(m11), .A(a[1]), .B(b[1]));
  or2 equal (same, m00, m11), unequal (differ, m01, m10);
endmodule

// Reads one word of main memory into the write buffer, with a latch on each bus at the edge of the chip.
module memory_controller (
  output [1:0] mem_adr, data, output got,
  input [1:0] mem_data, counter, input get, reset
);
  wire [1:0] address, arrived;
  wire no_data, not_got;
  read_port send (address, counter, get);
  pipeline_latch address_out (mem_adr, address, no_data);
  pipeline_latch data_in (arrived, mem_data, not_got);
  nor empty (no_data, arrived[0], arrived[1], reset);
  register buffer (data, got, arrived, reset);
  nor taken (not_got, got, reset);
endmodule

// Which words of the line have arrived.
module exist_register (
  output [1:0] exist, output marked, cleared,
  input [1:0] counter, input mark, clear, reset
);
  wire [1:0] set, missing;
  read_port decode (set, counter, mark);
  flag word0 (exist[0], missing[0], set[0], clear, reset), word1 (exist[1], missing[1], set[1], clear, reset);
  and_or check (marked, set[0], exist[0], set[1], exist[1]);
  and3 empty (cleared, clear, missing[0], missing[1]);
endmodule

// One bank for each word, and the multiplexer. The bit is single-rail until `ready` says that it has settled.
module cache_memory (
  output [1:0] out, output ready, written,
  input [1:0] select, input enable, input [1:0] counter, data, input write
);
  wire [1:0] word_line, bit_line, stored, has_read, has_written;
  wire one, zero;
  read_port decode (word_line, counter, write), drive (bit_line, data, write);
  bank bank0 (stored[0], has_read[0], has_written[0], select[0], word_line[0], bit_line);
  bank bank1 (stored[1], has_read[1], has_written[1], select[1], word_line[1], bit_line);
  or2 any_read (ready, has_read[0], has_read[1]), any_written (written, has_written[0], has_written[1]);

  and_or mux (one, select[0], stored[0], select[1], stored[1]);
  not invert (zero, one);
  and3 rail0 (out[0], enable, ready, zero), rail1 (out[1], enable, ready, one);
endmodule

// A memory cell has no completion signal: delay elements time its read and its write.
module bank (output q, has_read, has_written, input read, write, input [1:0] bit_line);
  wire set, clear, qn;
  C2 write1 (.Q(set), .A(write), .B(bit_line[1])), write0 (.Q(clear), .A(write), .B(bit_line[0]));
  nor high (q, qn, clear), low (qn, q, set);
  delay_element read_time (has_read, read), write_time (has_written, write);
endmodule
