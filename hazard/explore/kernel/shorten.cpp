// Shortens a run to a failure by leaving out one step at a time, and with it every later step that is then not enabled.
#include "search.hpp"

namespace hazard {

namespace {
constexpr u64 most_steps_tried = 6'000'000;
}

Run shortened(const Model& model, u32 failure, Run run) {
  std::vector<Sum> alarms;
  for (auto& alarm : model.alarms)
    if (alarm.watch.failure == failure) alarms.push_back(alarm.watch.sum);
  Evaluator evaluate(model.logic);
  State start = model.initial, state, next = start;
  u64 tried = 0;
  Run rest;
  // Whether the steps from `first` on lead from `start` to the failure, and to no failing step before it.
  auto reaches = [&](size_t first) {
    state = start, rest.clear(), evaluate.look_at(state.data());
    for (size_t i = first;; ++i, ++tried) {
      if (std::any_of(alarms.begin(), alarms.end(), [&](Sum sum) { return evaluate(sum); })) return true;
      if (i == run.size()) return failure == model.deadlock && (tried += model.transitions.size() / 4, model.is_deadlock(evaluate));
      const Transition& t = model.transitions[run[i]];
      if (!evaluate(t.enabled)) continue;
      rest.push_back(run[i]), tried += 2 + model.words / 16;
      bool fails = false;
      for (const Watch& check : t.checks)
        if (evaluate(check.sum) && (fails = true, check.failure == failure)) return true;
      if (fails) return false;
      model.fire(run[i], evaluate, state.data(), next.data());
      state.swap(next), evaluate.look_at(state.data());
    }
  };
  for (size_t before = run.size() + 1; run.size() < before && tried < most_steps_tried;) {
    before = run.size(), start = model.initial;
    for (size_t i = 0; i < run.size() && tried < most_steps_tried;) {
      if (reaches(i + 1)) {
        run.resize(i), run.insert(run.end(), rest.begin(), rest.end());
      } else {
        evaluate.look_at(start.data());
        model.fire(run[i++], evaluate, start.data(), next.data());
        start.swap(next);
      }
    }
  }
  return run;
}

}  // namespace hazard
