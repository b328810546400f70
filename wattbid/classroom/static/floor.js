// The projector during an open auction: the best quotes, and each price as it comes.
import { spanOf } from "./cards.js";
import { drawPrices } from "./charts.js";
import { byId, cents, make } from "./common.js";

const PRICES_LISTED = 5;

export function showFloor({ board: { bids, asks, trades }, terms, title, students, bots }) {
  const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
  byId("trading").textContent =
    `${title}: ${count(students.length, "student")}, ${count(bots, "bot")}, ${count(trades.length, "trade")} so far`;
  const prices = trades.map(([, price]) => price);
  const lists = { bids: bids.map(([price]) => price), asks: asks.map(([price]) => price), prices: prices.slice(-PRICES_LISTED).reverse() };
  for (const [id, list] of Object.entries(lists)) {
    byId(id).replaceChildren(...(list.length ? list.map(cents) : ["–"]).map((price) => make("li", {}, price)));
  }
  // The axis follows the prices, since one that followed the values would give them away.
  if (!prices.length) return byId("tape").replaceChildren();
  drawPrices(byId("tape"), [terms.seconds, "Seconds"], spanOf(prices), [{ from: 0, to: terms.seconds, points: trades }]);
}
