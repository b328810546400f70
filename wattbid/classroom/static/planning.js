// The form in which the teacher sets the next round.
import { ask, byId, make } from "./common.js";

const FIRST_RULES = { auction: "own-price", electricity: "uniform" };
const NEXT_PERIOD = { morning: "noon", noon: "evening", evening: "evening" };
const { menu, ranges, heed_lines } = await ask("choices", "");
const form = byId("next").elements;

function setRanges(terms) {
  for (const name of ["values", "costs"]) {
    for (const end of [0, 1]) form[name + end].value = terms[name][end];
  }
}

function showOwnControls() {
  for (const own of document.querySelectorAll("[data-electricity]")) own.hidden = form.game.value === "auction";
}

// It starts from the last round, since a class learns most if one thing changes at a time.
export function propose({ round, mechanism, terms }) {
  byId("next-title").textContent = `Round ${round + 1}`;
  form.practice.checked = !round;
  form.mechanism.value = mechanism || FIRST_RULES.auction;
  setRanges(terms ?? ranges.auction);
  if (terms) {
    for (const name of ["game", "roles", "bots", "seconds"]) form[name].value = terms[name] ?? "";
    form.period.value = terms.game === "auction" || terms.practice ? terms.period : NEXT_PERIOD[terms.period];
    form.congested.checked = terms.congested;
  }
  showOwnControls();
}

export function planned() {
  const range = (name) => [0, 1].map((end) => form[name + end].value);
  const terms = { practice: form.practice.checked, seconds: form.seconds.value || null };
  for (const name of ["game", "roles", "bots"]) terms[name] = form[name].value;
  if (terms.game !== "auction") Object.assign(terms, { period: form.period.value, congested: form.congested.checked });
  return { mechanism: form.mechanism.value, terms: { ...terms, values: range("values"), costs: range("costs") } };
}

for (const [label, rules] of Object.entries(menu)) {
  const options = Object.entries(rules).map(([value, words]) => make("option", { value }, words));
  form.mechanism.append(make("optgroup", { label }, ...options));
}
form.game.onchange = () => {
  setRanges(ranges[form.game.value]);
  form.mechanism.value = FIRST_RULES[form.game.value];
  form.congested.checked = false;
  showOwnControls();
};
form.congested.onchange = () => {
  if (form.congested.checked && !heed_lines.includes(form.mechanism.value)) form.mechanism.value = "nodal";
};
