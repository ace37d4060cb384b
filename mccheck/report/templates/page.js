"use strict";
// Extras only: without them the page shows everything, and the browser's own search works.
const cards = [...document.querySelectorAll(".card")];
const form = document.getElementById("filters");
let texts;

function filter() {
  const { words, outcome, kind, shown } = form.elements;
  const wanted = words.value.toLowerCase().split(/\s+/).filter(Boolean);
  texts ??= cards.map(prose);
  cards.forEach((card, k) => {
    card.hidden = !(
      [card.dataset.outcome, ""].includes(outcome.value) &&
      [card.dataset.kind, ""].includes(kind.value) &&
      wanted.every((word) => texts[k].includes(word))
    );
  });
  const filtering = Boolean(wanted.length || outcome.value || kind.value);
  for (const section of document.querySelectorAll("section")) {
    section.hidden = filtering && !section.querySelector(".card:not([hidden])");
  }
  shown.value = filtering ? `${cards.filter((card) => !card.hidden).length} of ${cards.length} shown` : "";
}

// Axis labels are left out, or nearly every word and number would match.
function prose(card) {
  const parts = card.querySelectorAll("summary, .body > :not(.plots)");
  return [...parts].map((part) => part.textContent).join(" ").toLowerCase();
}

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (target?.closest("[hidden]")) {
    form.reset();
    filter();
  }
  if (target?.matches(".card")) target.open = true;
}

if (form) {
  form.hidden = false;
  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
}
for (const link of document.querySelectorAll("a")) link.addEventListener("click", () => reveal(link.hash));
reveal(location.hash);
