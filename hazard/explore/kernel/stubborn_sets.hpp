// Stubborn sets.
//
// A set of enabled transitions is stubborn if, for as long as none of it fires, no run reaches a *danger* of a member t:
//  - an outside transition is enabled that disables t, that t disables, or that does not commute with t; or
//  - a watched condition holds that firing t would make false.
// A run to a watched condition or a deadlock then either holds a member that can be moved to its front, or can still be
// taken after any member. So a search that ignores no transition for ever keeps all such runs, and all that can fire.
//
// Dangers are conditions on a state, so a conflict counts only where it can take effect. That none is reached is proved
// by a set of bits that keep their levels: each way to change one of them, and each danger, needs one to have changed.
// The proof is sought from the dangers outwards, so it rarely looks beyond the neighbours of the set.
#pragma once

#include "cursor.hpp"

namespace hazard {

class StubbornSets {
 public:
  StubbornSets(Search& search, Rules& rules, Cursor& cursor);

  // A small stubborn set in the cursor's state. `enabled` lists every enabled transition, the preferred ones first.
  const std::vector<u32>& choose(const std::vector<u32>& enabled);
  // One that holds `seed`.
  const std::vector<u32>& around(u32 seed, const std::vector<u32>& enabled);

  // A transition that was not stubborn alone is tried last until it is. The choice is then no function of the state.
  bool learns = false;

 private:
  // A product that must stay false, unless the set holds `transition` or `failure` is no longer wanted.
  struct Threat {
    u32 product, transition, failure;
  };
  // An item is a bit that is to keep its level, or a nested sum that is to stay false.
  struct Item {
    u64 assumed = 0, lost = 0;  // The number of the attempt in which it was.
    u32 culprit = none;         // An enabled transition that starts its loss.
    u32 cause = none;           // The product that it is lost to.
    u32 dependants = none;
  };
  // A product that stays false because of one item. If it cannot, `item` is lost; with no item, the attempt is.
  struct Duty {
    u32 product, transition, item, next;
  };
  // That a set is stubborn, or that this method cannot show it, in every state with these bits.
  struct Proof {
    struct Word {
      u32 index;
      u64 mask, value;
    };
    std::vector<Word> words;
    std::vector<u32> set;
    bool stubborn;
  };

  const std::vector<Threat>& dangers(u32 transition);
  const std::vector<Threat>& setters(Atom level);
  Lit conflict(u32 t, u32 u);
  void add(std::vector<Threat>& list, Lit when, u32 transition, u32 failure);

  bool alone(u32 transition) { return set_.assign(1, transition), proved(); }
  bool with_rivals(u32 seed);
  bool proved();
  bool grow(u32 seed, size_t most);
  bool prove();
  bool discharge(u32 duty, u32 culprit);
  u32 cost(u32 item);
  void assume(u32 item);
  bool trace_loss();
  void remember(bool stubborn);

  Search& search_;
  Rules& rules_;
  Logic& logic_;
  Cursor& cursor_;
  std::vector<std::unique_ptr<std::vector<Threat>>> dangers_, setters_;
  std::vector<std::vector<Proof>> proofs_;
  std::vector<std::vector<u32>> clocks_on_;

  std::vector<u32> set_, best_, assumed_;
  std::vector<u64> frozen_, tried_;
  std::vector<u8> shy_;
  std::vector<Item> items_;
  std::vector<Duty> duties_;
  std::vector<std::pair<u32, u32>> reopened_;
  u64 attempt_ = 0, choice_ = 0;
  u32 culprit_ = none, cause_ = none;
};

}  // namespace hazard
