// The form in which the teacher sets the next round.
import { ask, byId, make } from "./common.js";

const FIRST_RULES = { auction: "own-price", electricity: "uniform", open: "continuous" };
const NEXT_PERIOD = { morning: "noon", noon: "evening", evening: "evening" };
const { menu, usual, heed_lines, open_rules } = await ask("choices", "");
const form = byId("next").elements;

function set(terms) {
  for (const name of ["game", "roles", "bots", "seconds"]) form[name].value = terms[name] ?? "";
  for (const name of ["values", "costs"]) {
    for (const end of [0, 1]) form[name + end].value = terms[name][end];
  }
  form.congested.checked = terms.congested;
  for (const own of document.querySelectorAll("[data-games]")) own.hidden = !own.dataset.games.includes(terms.game);
  byId("ranges").open = terms.game !== "open";
}

// It starts from the last round, since a class learns most if one thing changes at a time.
export function propose({ round, mechanism, terms }) {
  byId("next-title").textContent = `Round ${round + 1}`;
  form.practice.checked = !round;
  form.mechanism.value = mechanism || FIRST_RULES.auction;
  set(terms ?? { game: "auction", roles: "changing", bots: "human", ...usual.auction });
  if (terms) form.period.value = terms.game !== "electricity" || terms.practice ? terms.period : NEXT_PERIOD[terms.period];
}

export function planned() {
  const range = (name) => [0, 1].map((end) => form[name + end].value);
  const terms = { practice: form.practice.checked, seconds: form.seconds.value || null };
  for (const name of ["game", "roles", "bots"]) terms[name] = form[name].value;
  if (terms.game === "electricity") Object.assign(terms, { period: form.period.value, congested: form.congested.checked });
  return { mechanism: form.mechanism.value, terms: { ...terms, values: range("values"), costs: range("costs") } };
}

for (const [label, rules] of Object.entries(menu)) {
  const options = Object.entries(rules).map(([value, words]) => make("option", { value }, words));
  form.mechanism.append(make("optgroup", { label }, ...options));
}
byId("briefing").append(...open_rules.map((words) => make("p", {}, words)));
form.game.onchange = () => {
  const game = form.game.value;
  set({ ...planned().terms, game, congested: false, ...usual[game] });
  form.mechanism.value = FIRST_RULES[game];
};
form.congested.onchange = () => {
  if (form.congested.checked && !heed_lines.includes(form.mechanism.value)) form.mechanism.value = "nodal";
};
