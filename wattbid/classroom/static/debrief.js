// The projector's page after a round: one round with the tables, or two side by side.
import { drawBids } from "./charts.js";
import { drawCard, writeCard } from "./cards.js";
import { byId, cents, fill, make } from "./common.js";

const fetched = new Map();
let [load, drawing, rounds] = [null, 0, 0];

// A closed round never changes. A request that failed is made again next time.
async function once(path) {
  if (!fetched.has(path)) fetched.set(path, load(path));
  const answer = await fetched.get(path);
  if (!answer) fetched.delete(path);
  return answer;
}

async function draw(card, debrief) {
  drawCard(card, debrief, byId("reveal").checked);
  if (!byId("theory").checked || debrief.series) return;
  const note = card.querySelector(".note");
  note.textContent = debrief.has_equilibrium ? "Searching for the equilibrium…" : "Equilibria are known only for 1 kWh each.";
  if (!debrief.has_equilibrium) return;
  const theory = await once(`rounds/${debrief.round}/equilibrium`);
  if (!card.isConnected) return;
  note.textContent = theory?.note ?? "";
  drawBids(card.querySelector(".scatter"), debrief, theory);
}

async function show() {
  if (byId("closed").hidden) return;
  const [numbers, turn] = [[byId("shown").value, byId("beside").value].filter(Boolean), ++drawing];
  const debriefs = await Promise.all(numbers.map((number) => once(`rounds/${number}`)));
  if (turn !== drawing || debriefs.includes(null)) return;
  const cards = debriefs.map((debrief) => writeCard(debrief, byId("reveal").checked));
  const anyOpen = debriefs.some(({ series }) => series);
  byId("revealing").hidden = !anyOpen;
  byId("par").hidden = !debriefs.every(({ series }) => series) || !byId("reveal").checked;
  for (const part of document.querySelectorAll("[data-sealed]")) part.hidden = debriefs.every(({ series }) => series);
  for (const part of document.querySelectorAll("[data-revealing]")) part.hidden = anyOpen && !byId("reveal").checked;
  byId("tables").hidden = cards.length > 1;
  byId("debriefs").replaceChildren(...cards);
  const { places } = debriefs[0];
  const pairs = places.flatMap((seller) =>
    Object.entries(seller.sold_to).map(([seat, kwh]) => [seller.nickname, places[seat].nickname, cents(kwh)]),
  );
  fill(byId("matches"), ["Seller", "Buyer", "kWh"], pairs);
  cards.forEach((card, n) => draw(card, debriefs[n]));
}

export function showResults({ history, leaderboard, terms }, loader) {
  load = loader;
  if (history.length !== rounds) {
    const options = () => history.map(({ title }, n) => make("option", { value: n + 1 }, `${n + 1}. ${title}`));
    byId("shown").replaceChildren(...options());
    byId("beside").replaceChildren(make("option", { value: "" }, "no other round"), ...options());
    byId("shown").value = rounds = history.length;
    // A class that is still looking for the price should not be shown it.
    byId("reveal").checked = terms.roles !== "same";
  }
  const price = (value) => value?.toFixed(1) ?? "–";
  const rows = history.map((each, n) => [
    `${n + 1}. ${each.title}`,
    price(each.price),
    price(each.seller_price),
    cents(Math.round(10 * each.exchange) / 10),
    each.efficiency === null ? "–" : `${Math.round(100 * each.efficiency)} %`,
    each.game === "open" ? "–" : each.beat_the_truth,
  ]);
  fill(byId("history"), ["Round", "Paid", "Got", "Exchange", "Efficiency", "Lies that paid"], rows.reverse());
  const ranked = leaderboard.map(([name, earned, par]) => [name, ...[earned, par, earned - par].map(cents)]);
  const par = history.some(({ game }) => game === "open") ? "Par" : "If truthful";
  fill(byId("leaderboard"), ["Student", "Earned, ct", par, "Score"], ranked);
  show();
}

for (const id of ["shown", "beside", "theory", "reveal"]) byId(id).onchange = show;
addEventListener("resize", show);
