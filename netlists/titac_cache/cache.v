// An instruction cache with one line of two one-bit words, early restart and the critical word first.
// The tag check is outside: it answers each `tag` with `hit` or `miss`.
module cache (
  input reset,
  input [1:0] adr, input tag, hit, miss, output comp, output [1:0] out,  // the processor
  output [1:0] mem_adr, input [1:0] mem_data                             // main memory
);
  wire [1:0] word, instruction, counter, data, exists;
  wire read, strobe, has_read, fetch, fetching, load, cleared, loaded;
  wire get, got, lock, locked, write, written, mark, marked, count, counted, test, again, finished;

  cache_controller control (
    .adr(adr), .tag(tag), .hit(hit), .miss(miss), .comp(comp), .out(out), .word(word), .exists(exists),
    .read(read), .strobe(strobe), .has_read(has_read), .instruction(instruction),
    .fetch(fetch), .fetching(fetching), .reset(reset));

  fetch_controller fetcher (
    .start(fetch), .started(fetching), .load(load), .cleared(cleared), .loaded(loaded), .get(get), .got(got),
    .lock(lock), .locked(locked), .write(write), .written(written), .mark(mark), .marked(marked),
    .count(count), .counted(counted), .test(test), .again(again), .finished(finished), .reset(reset));

  word_counter words (
    .counter(counter), .start(word), .load(load), .loaded(loaded), .count(count), .counted(counted),
    .test(test), .again(again), .finished(finished), .reset(reset));

  memory_controller bus (
    .mem_adr(mem_adr), .mem_data(mem_data), .counter(counter), .get(get), .got(got), .data(data), .reset(reset));

  exist_register exist (
    .word(word), .exists(exists), .counter(counter), .mark(mark), .marked(marked),
    .clear(load), .cleared(cleared), .reset(reset));

  cache_memory memory (
    .word(word), .read(read), .strobe(strobe), .has_read(has_read), .instruction(instruction), .lock(lock),
    .locked(locked), .counter(counter), .data(data), .write(write), .written(written), .reset(reset));
endmodule

// One access. The line is read while the tag is checked. That read serves a hit on a word that was there.
// A miss starts a line fetch; it, and a hit on a word that is still to come, wait for the word and read again.
module cache_controller (
  input [1:0] adr, input tag, hit, miss, output comp, output [1:0] out, word, input [1:0] exists,
  output read, input strobe, has_read, input [1:0] instruction, output fetch, input fetching, reset
);
  wire [1:0] sample, existed, outcome;
  wire request, first_read, sampling, sampled, first_done, looked;
  wire is_hit, is_miss, restarted, waiting, arrived, second_read, second_done, reread, no_read, done, not_done;

  C2 latch0 (.Q(word[0]), .A(adr[0]), .B(tag)), latch1 (.Q(word[1]), .A(adr[1]), .B(tag));
  or2 valid (request, word[0], word[1]);

  step look (looked, first_read, request, first_done);
  C2 when (.Q(sampling), .A(first_read), .B(strobe));
  read_port take (sample, exists, sampling);
  register snapshot (existed, sampled, sample, reset);
  C3 first (.Q(first_done), .A(first_read), .B(has_read), .C(sampled));

  C2 on_hit (.Q(is_hit), .A(looked), .B(hit)), on_miss (.Q(is_miss), .A(looked), .B(miss));
  read_port decide (outcome, existed, is_hit);
  step start_fetch (restarted, fetch, is_miss, fetching);

  or2 must_wait (waiting, outcome[0], restarted);
  C2 wait_for_word (.Q(arrived), .A(waiting), .B(exists[1]));
  step look_again (reread, second_read, arrived, second_done);
  C2 second (.Q(second_done), .A(second_read), .B(has_read));
  nor neither (no_read, first_read, second_read), any_read (read, no_read, reset);

  or2 finish (done, outcome[1], reread);
  read_port deliver (out, instruction, done);
  not invert (not_done, done), drive (comp, not_done);
endmodule

// Waits for the last fetch to end, loads the counter and answers. Then, on its own, it runs these steps for each word:
// get it from main memory, write it, mark it as existing, count on, and test whether the line is whole.
module fetch_controller (
  input start, output started, load, input cleared, loaded,
  output get, input got, output lock, input locked, output write, input written, output mark, input marked,
  output count, input counted, output test, input again, finished, reset
);
  wire idle, set_up, busy, free, turn, has_word, has_written, has_marked, has_stored;
  nor rest (idle, busy, finished, reset);
  C2 begin_fetch (.Q(load), .A(start), .B(idle));
  C2 prepared (.Q(set_up), .A(cleared), .B(loaded));
  flag state (busy, free, set_up, finished, reset);
  and2 answer (started, set_up, busy);

  nor next_word (turn, free, set_up, again, reset);
  step getting (has_word, get, turn, got);
  step storing (has_stored, lock, has_word, has_marked);
  step counting (test, count, has_stored, counted);

  // While the cache memory is locked against reads:
  step writing (has_written, write, locked, written);
  step marking (has_marked, mark, has_written, marked);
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

// Reads one word of main memory into the write buffer.
module memory_controller (
  output [1:0] mem_adr, input [1:0] mem_data, counter, input get, output got, output [1:0] data, input reset
);
  read_port send (mem_adr, counter, get);
  register buffer (data, got, mem_data, reset);
endmodule

// Which words of the line have arrived. `exists` says it of the word that the processor asks for.
module exist_register (
  input [1:0] word, output [1:0] exists, input [1:0] counter, input mark, output marked,
  input clear, output cleared, input reset
);
  wire [1:0] set, present, missing;
  read_port decode (set, counter, mark);
  flag word0 (present[0], missing[0], set[0], clear, reset), word1 (present[1], missing[1], set[1], clear, reset);
  and_or check (marked, set[0], present[0], set[1], present[1]);
  and3 empty (cleared, clear, missing[0], missing[1]);
  and_or select (exists[1], word[0], present[0], word[1], present[1]);
  not invert (exists[0], exists[1]);
endmodule

// One bank for each word. A read takes all banks at once, and stores the multiplexer's bit when `strobe` rises.
// There is one port, so a mutex decides between a read and the line fetch.
module cache_memory (
  input [1:0] word, input read, output strobe, has_read, output [1:0] instruction,
  input lock, output locked, input [1:0] counter, data, input write, output written, input reset
);
  wire [1:0] word_line, bit_line, stored, bank_read, bank_written, passed, selected, sensed;
  wire reading, ready, latched;
  MUTEX port (.r1(read), .r2(lock), .g1(reading), .g2(locked));

  read_port decode (word_line, counter, write), drive (bit_line, data, write);
  bank bank0 (stored[0], bank_read[0], bank_written[0], reading, word_line[0], bit_line);
  bank bank1 (stored[1], bank_read[1], bank_written[1], reading, word_line[1], bit_line);
  or2 any_written (written, bank_written[0], bank_written[1]);

  nand pass0 (passed[0], reading, word[0], stored[0]), pass1 (passed[1], reading, word[1], stored[1]);
  nand mux (selected[1], passed[0], passed[1]);
  not invert (selected[0], selected[1]);
  C2 all_read (.Q(ready), .A(bank_read[0]), .B(bank_read[1]));
  and2 sense_now (strobe, reading, ready);
  read_port sense (sensed, selected, strobe);
  register result (instruction, latched, sensed, reset);
  C2 complete (.Q(has_read), .A(ready), .B(latched));
endmodule

// A memory cell has no completion signal: delay elements time its read and its write.
module bank (output q, has_read, has_written, input read, write, input [1:0] bit_line);
  wire set, clear, qn;
  C2 write1 (.Q(set), .A(write), .B(bit_line[1])), write0 (.Q(clear), .A(write), .B(bit_line[0]));
  nor high (q, qn, clear), low (qn, q, set);
  delay_element read_time (has_read, read), write_time (has_written, write);
endmodule
