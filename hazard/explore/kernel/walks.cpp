// Random runs. They prove nothing, but find deep failures that a systematic search reaches late or never.
#include <optional>

#include "timed.hpp"

namespace hazard {

namespace {

// Once a failure is found, at least this many steps and runs go to finding a shorter way to one.
constexpr u64 polish_steps = 20'000, polish_runs = 12;

template <class Bound>
class Walks {
 public:
  explicit Walks(Search& search)
      : search_(search), model_(search.model), rules_(model_, false), cursor_(search, rules_),
        timed_(search, cursor_, rules_.logic) {}

  void run() {
    for (u64 trial = 0; !best_ || steps_ < first_step_ + polish_steps || trial < first_trial_ + polish_runs; ++trial) {
      if (!best_) first_step_ = steps_, first_trial_ = trial;
      walk(trial % 3, best_ ? best_->second.size() : (2 + trial % 4 * 4) * model_.transitions.size() + 10);
    }
    search_.report(best_->first, best_->second);
  }

 private:
  // Style 0 mostly goes downstream first, 1 mostly favours the same transitions throughout, and 2 favours none.
  void arrange(std::vector<u32>& enabled, u32 style, u64 seed) {
    size_t first = 0;
    if (style == 0) {
      while (first + 1 < enabled.size() && random_.below(2)) ++first;
    } else if (style == 1 && random_.below(4)) {
      for (size_t i = 0; i < enabled.size(); ++i) first = mix(seed + enabled[i]) < mix(seed + enabled[first]) ? i : first;
    } else {
      first = random_.below(enabled.size());
    }
    std::swap(enabled[0], enabled[first]);
    search_.tick(2 + enabled.size() / 2);
  }

  void walk(u32 style, size_t length) {
    cursor_.move_to(model_.initial.data());
    timed_.start(clocks_, zone_);
    const u64 seed = random_.below(none);
    Run run;
    bool ends = false;
    auto fails = [&](u32 failure, const Zone<Bound>& = Zone<Bound>()) {
      if (!search_.wants(failure)) return;
      if (search_.settings.all) search_.report(failure, run);
      else if (ends = true; !best_ || run.size() < best_->second.size()) best_.emplace(failure, run);
    };
    // Without time, and up to the first failure, only what a step touches needs a look.
    const bool plain = model_.clocks.empty() && !search_.settings.all;
    for (search_.count(++steps_); !ends && run.size() < length; search_.count(++steps_)) {
      if (plain) {
        cursor_.failures([&](const Watch& watch) {
          if (watch.step != none) run.push_back(watch.step);
          fails(watch.failure);
          if (watch.step != none) run.pop_back();
        });
      } else if (!timed_.within_bounds(clocks_, zone_) || timed_.state_fails(clocks_, zone_, fails)) {
        return;
      }
      std::vector<u32>& enabled = cursor_.enabled();
      if (ends || enabled.empty()) return;
      arrange(enabled, style, seed);
      run.push_back(enabled[0]);
      if (plain) {
        cursor_.move_to(cursor_.successor(run.back()));
        continue;
      }
      for (size_t next = 1; !timed_.step(run.back(), clocks_, zone_, fails); run.back() = enabled[next++]) {
        if (next == enabled.size()) return;
        if (style) std::swap(enabled[next], enabled[next + random_.below(enabled.size() - next)]);
      }
      clocks_ = timed_.clocks, zone_ = timed_.zone, cursor_.move_to(timed_.marking);
    }
  }

  Search& search_;
  const Model& model_;
  Rules rules_;
  Cursor cursor_;
  Timed<Bound> timed_;
  Random random_{1};
  std::vector<u32> clocks_;
  Zone<Bound> zone_;
  std::optional<std::pair<u32, Run>> best_;
  u64 steps_ = 0, first_step_ = 0, first_trial_ = 0;
};

}  // namespace

void walks(Search& search) {
  if (has_small_times(search.model)) Walks<std::int32_t>(search).run();
  else Walks<std::int64_t>(search).run();
}

}  // namespace hazard
