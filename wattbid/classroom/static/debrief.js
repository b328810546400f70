// The projector's page after a round: one round with the tables, or two side by side.
import { drawBids, drawCurves } from "./charts.js";
import { byId, cents, fill, make } from "./common.js";

const WILD_BIDS_NAMED = 3;
const fetched = new Map();
let [load, drawing, rounds] = [null, 0, 0];

// A closed round never changes. A request that failed is made again next time.
async function once(path) {
  if (!fetched.has(path)) fetched.set(path, load(path));
  const answer = await fetched.get(path);
  if (!answer) fetched.delete(path);
  return answer;
}

function wildBids({ places, top }) {
  const wild = places.filter(({ bid }) => bid > top).map(({ nickname, bid }) => `${nickname} (${bid})`);
  if (wild.length > WILD_BIDS_NAMED) return `↑ ${wild.length} bids are above the chart.`;
  return wild.length ? `↑ Above the chart: ${wild.join(", ")}.` : "";
}

function write(debrief) {
  const card = byId("debrief").content.firstElementChild.cloneNode(true);
  card.querySelector(".title").textContent = `${debrief.round}. ${debrief.title}`;
  card.querySelector(".wild").textContent = wildBids(debrief);
  const head = ["", "This round", "All truthful"].slice(0, debrief.figures[0].length);
  fill(card.querySelector(".figures"), head, debrief.figures);
  card.querySelector(".findings").append(...debrief.findings.map((words) => make("li", {}, words)));
  return card;
}

async function draw(card, debrief) {
  const [scatter, note] = [".scatter", ".note"].map((part) => card.querySelector(part));
  drawCurves(card.querySelector(".curves"), debrief);
  let theory;
  if (byId("theory").checked && debrief.has_equilibrium) {
    note.textContent = "Searching for the equilibrium…";
    drawBids(scatter, debrief);
    theory = await once(`rounds/${debrief.round}/equilibrium`);
    note.textContent = theory?.note ?? "";
  } else if (byId("theory").checked) {
    note.textContent = "Equilibria are known only for 1 kWh each.";
  }
  drawBids(scatter, debrief, theory);
}

async function show() {
  if (byId("closed").hidden) return;
  const [numbers, turn] = [[byId("shown").value, byId("beside").value].filter(Boolean), ++drawing];
  const debriefs = await Promise.all(numbers.map((number) => once(`rounds/${number}`)));
  if (turn !== drawing || debriefs.includes(null)) return;
  const cards = debriefs.map(write);
  byId("tables").hidden = cards.length > 1;
  byId("debriefs").replaceChildren(...cards);
  const { places } = debriefs[0];
  const pairs = places.flatMap((seller) =>
    Object.entries(seller.sold_to).map(([seat, kwh]) => [seller.nickname, places[seat].nickname, cents(kwh)]),
  );
  fill(byId("matches"), ["Seller", "Buyer", "kWh"], pairs);
  cards.forEach((card, n) => draw(card, debriefs[n]));
}

export function showResults({ history, leaderboard }, loader) {
  load = loader;
  if (history.length !== rounds) {
    const options = () => history.map(({ title }, n) => make("option", { value: n + 1 }, `${n + 1}. ${title}`));
    byId("shown").replaceChildren(...options());
    byId("beside").replaceChildren(make("option", { value: "" }, "no other round"), ...options());
    byId("shown").value = rounds = history.length;
  }
  const price = (value) => value?.toFixed(1) ?? "–";
  const rows = history.map((each, n) => [
    `${n + 1}. ${each.title}`,
    price(each.price),
    price(each.seller_price),
    cents(Math.round(10 * each.exchange) / 10),
    each.efficiency === null ? "–" : `${Math.round(100 * each.efficiency)} %`,
    each.beat_the_truth,
  ]);
  fill(byId("history"), ["Round", "Paid", "Got", "Exchange", "Efficiency", "Lies that paid"], rows.reverse());
  const ranked = leaderboard.map(([name, ...profits]) => [name, ...profits.map(cents)]);
  fill(byId("leaderboard"), ["Student", "Earned, ct", "If truthful"], ranked);
  show();
}

for (const id of ["shown", "beside", "theory"]) byId(id).onchange = show;
addEventListener("resize", show);
