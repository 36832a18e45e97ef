"use strict";
// An element with data-on has one character for each step: 1 where it has the class "on".
const steppers = [...document.querySelectorAll(".failure")].filter((card) => card.querySelector(".stepper")).map((card) => {
  const captions = card.querySelectorAll(".captions p");
  const chips = card.querySelectorAll(".chips button");
  const moving = card.querySelectorAll("[data-on]");
  const last = captions.length - 1;
  let step = last;

  const reveal = (item, box) => {
    if (!item) return;
    const [inner, outer] = [item.getBoundingClientRect(), box.getBoundingClientRect()];
    box.scrollLeft += Math.max(inner.right + 70 - outer.right, 0) + Math.min(inner.left - 130 - outer.left, 0);
  };
  const go = (wanted) => {
    step = Math.min(Math.max(wanted, 0), last);
    for (const list of [captions, chips]) list.forEach((item, i) => item.classList.toggle("on", i === step));
    for (const item of moving) item.classList.toggle("on", item.dataset.on[step] === "1");
    for (const button of card.querySelectorAll("[data-move]")) {
      button.setAttribute("aria-disabled", step === (["first", "back"].includes(button.dataset.move) ? 0 : last));
    }
    reveal(chips[step], chips[step].parentNode);
    for (const box of card.querySelectorAll(".picture")) reveal(box.querySelector(".cursor.on .needle, .transition.on"), box);
  };
  const move = (name) => go({ first: 0, back: step - 1, next: step + 1, last }[name]);

  card.addEventListener("click", ({ target }) => {
    const { go: to, move: name } = target.closest("[data-go], [data-move]")?.dataset ?? {};
    if (to) go(Number(to));
    if (name) move(name);
  });
  for (const gate of card.querySelectorAll(".gate.failed")) reveal(gate, gate.closest(".picture"));
  go(last);
  return { card, move };
});

// The keys move the failure that has the focus, if it is in sight, and else the one that fills most of the window.
document.addEventListener("keydown", (event) => {
  const name = { ArrowLeft: "back", ArrowRight: "next", Home: "first", End: "last" }[event.key];
  if (!name || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey || event.target.matches("input")) return;
  const claim = ({ card }) => {
    const { top, bottom } = card.getBoundingClientRect();
    const seen = Math.min(bottom, innerHeight) - Math.max(top, 0);
    return seen > 0 && card.contains(document.activeElement) ? 1e6 : seen;
  };
  const [chosen] = steppers.filter((stepper) => claim(stepper) > 0).sort((a, b) => claim(b) - claim(a));
  if (!chosen) return;
  event.preventDefault();
  chosen.move(name);
});

for (const input of document.querySelectorAll(".gates input")) {
  input.addEventListener("input", () => {
    const wanted = input.value.trim().toLowerCase();
    for (const row of input.parentNode.querySelectorAll("tbody tr")) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  });
}
