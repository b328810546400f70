// A round's debrief, for the projector and for a student who plays alone.
import { drawBids, drawCurves, drawEfficiency, drawPrices, drawTruth } from "./charts.js";
import { fill, make } from "./common.js";

const WILD_BIDS_NAMED = 3;

const heading = (words, className = "") => make("h2", { className }, words);
const section = (...parts) => make("section", { className: "card" }, ...parts);
const note = (words, name = "") => make("p", { className: `muted ${name}` }, words);

function chart(name, label) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.classList.add(name);
  return Object.assign(svg, { role: "img", ariaLabel: label });
}

function words(findings, ...above) {
  const list = make("ul", { className: "findings" }, ...findings.map((each) => make("li", {}, each.replace(/ (%|ct)/g, "\u00a0$1"))));
  return make("section", { className: "card words" }, ...above, list);
}

function wildBids({ places, top }) {
  const wild = places.filter(({ bid }) => bid > top).map(({ nickname, bid }) => `${nickname} (${bid})`);
  if (wild.length > WILD_BIDS_NAMED) return `↑ ${wild.length} bids are above the chart.`;
  return wild.length ? `↑ Above the chart: ${wild.join(", ")}.` : "";
}

function sealedCard(debrief, title) {
  const figures = make("table", { className: "figures" });
  fill(figures, ["", "This round", "All truthful"].slice(0, debrief.figures[0].length), debrief.figures);
  return make(
    "article",
    { className: "debrief" },
    section(title, chart("curves", "Supply and demand"), note(wildBids(debrief), "wild")),
    section(heading("Bids against true prices"), chart("scatter", "Bids against true prices"), note("", "note")),
    words(debrief.findings, figures),
  );
}

function openCard({ findings, truths, credit }, title, revealed) {
  const hidden = make("p", {}, "They are hidden, so that the class can go on looking for the price. After its last round, tick Reveal the values.");
  const truth = revealed ? [chart("truth", "True supply and demand"), note("From the true values.")] : [hidden];
  const legend = revealed ? "Trades over time. Band: the competitive price." : "Trades over time.";
  return make(
    "article",
    { className: "debrief series" },
    section(heading("Supply, demand"), ...truth),
    section(title, chart("prices", "Prices over time"), note(legend)),
    section(heading("Efficiency"), chart("efficiency", "Efficiency by round, beside the published people's"), note(credit)),
    words(revealed ? [...findings, ...truths] : findings),
  );
}

// Unless an open auction's values are `revealed`, nothing on its card tells them.
export function writeCard(debrief, revealed) {
  const title = heading(`${debrief.round}. ${debrief.title}`, "title");
  return debrief.series ? openCard(debrief, title, revealed) : sealedCard(debrief, title);
}

export const spanOf = (prices) => [Math.max(Math.floor(Math.min(...prices)) - 1, 0), Math.ceil(Math.max(...prices)) + 1];

// Once the card is on the page, since a chart takes the size of its place.
export function drawCard(card, debrief, revealed) {
  const [svg, { series }] = [(name) => card.querySelector(`svg.${name}`), debrief];
  if (!series) {
    drawCurves(svg("curves"), debrief);
    return drawBids(svg("scatter"), debrief);
  }
  const runs = series.map(({ round, seconds, trades, competitive }) => ({
    from: round - 0.5,
    to: round + 0.5,
    points: trades.map(([second, price]) => [round - 0.5 + second / seconds, price]),
    band: revealed && competitive,
  }));
  const prices = runs.flatMap(({ points }) => points.map(([, price]) => price));
  const span = revealed ? debrief.span : spanOf(prices.length ? prices : [0, 9]);
  drawPrices(svg("prices"), [runs.at(-1).to, "Round", runs[0].from], span, runs);
  drawEfficiency(svg("efficiency"), debrief);
  if (revealed) drawTruth(svg("truth"), debrief);
}
