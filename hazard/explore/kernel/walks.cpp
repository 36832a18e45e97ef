// Random runs through the zones. They prove nothing, but find deep failures that a breadth-first search never reaches.
#include "timed.hpp"

namespace hazard {

namespace {

template <class Bound>
void walk(Search& search) {
  Rules rules(search.model, false);
  Cursor cursor(search, rules);
  Timed<Bound> timed(search, cursor, rules.logic);
  Random random{1};
  std::vector<u32> clocks;
  Zone<Bound> zone;
  for (u64 trial = 0, visited = 0; !search.satisfied(); ++trial) {
    cursor.move_to(search.model.initial.data());
    timed.start(clocks, zone);
    // Each run favours some transitions throughout, which makes some gates fast and others slow.
    const u64 seed = random.below(none), length = (2 + trial % 4 * 4) * search.model.transitions.size() + 10;
    Run run;
    for (bool going = true; going && run.size() < length && !search.satisfied();) {
      search.count(++visited);
      auto fails = [&](u32 failure, const Zone<Bound>&) {
        if (search.wants(failure)) search.report(failure, run);
      };
      if (!timed.within_bounds(clocks, zone) || timed.state_fails(clocks, zone, fails)) break;
      std::vector<u32> enabled = cursor.enabled();
      random.shuffle(enabled);
      if (trial % 2 && random.below(4))
        std::sort(enabled.begin(), enabled.end(), [&](u32 a, u32 b) { return mix(seed + a) < mix(seed + b); });
      going = false;
      for (size_t i = 0; i < enabled.size() && !going; ++i) {
        run.push_back(enabled[i]);
        going = timed.step(enabled[i], clocks, zone, fails);
        if (!going) run.pop_back();
      }
      if (going) clocks = timed.clocks, zone = timed.zone, cursor.move_to(timed.marking);
    }
  }
}

}  // namespace

void timed_walks(Search& search) {
  has_small_times(search.model) ? walk<std::int32_t>(search) : walk<std::int64_t>(search);
}

}  // namespace hazard
