// Runs beside three frames that hold the report, and writes down what a reader would see in each.
function look(id) {
  const view = document.getElementById(id).contentWindow;
  const page = view.document;
  const all = (selector) => [...page.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  const names = () => all(".card summary b").map((each) => each.textContent);
  const letter = all(".mcplot text")[0];
  const seen = {
    overflow: page.documentElement.scrollWidth - view.innerWidth,
    first_screen: all("header h1, header li")
      .filter((each) => each.getBoundingClientRect().bottom <= view.innerHeight)
      .map((each) => each.innerText)
      .join("\n"),
    cards: names(),
    plots: all(".mcplot").length,
    plot_letter_size: parseFloat(view.getComputedStyle(letter).fontSize) * letter.getScreenCTM().a,
    filters_shown: all("form").length,
    requests: view.performance.getEntriesByType("resource").length,
  };
  if (!seen.filters_shown) {
    const card = all(".card:not([open])")[0];
    card.querySelector("summary").click();
    return { ...seen, unfolds: card.querySelector(".mcplot").checkVisibility() };
  }
  const choose = (values) => {
    const form = page.forms[0];
    form.reset();
    for (const [name, value] of Object.entries(values)) form.elements[name].value = value;
    form.dispatchEvent(new Event("input"));
    return names();
  };
  return {
    ...seen,
    by_status: choose({ outcome: "caught" }),
    by_kind: choose({ kind: "estimator" }),
    by_words: choose({ words: "SWAPPED rate" }),
    by_all: choose({ outcome: "pass", kind: "estimator", words: "swapped" }),
    cleared: choose({}),
  };
}

addEventListener("load", () => {
  const seen = Object.fromEntries(["desktop", "phone", "scriptless"].map((id) => [id, look(id)]));
  document.body.textContent = "SEEN" + encodeURIComponent(JSON.stringify(seen)) + "SEEN";
});
