// The phone during an open auction.
import { byId, cents, make, write } from "./common.js";

const PRICES_LISTED = 6;
const REACTION_MILLISECONDS = 600;
let offered = [];

// The quote that a press means. If the best one got worse just now, the finger was on its way to the
// earlier one, and the server will say that it is gone.
function meant(gainAt) {
  const recent = offered.filter(({ until }) => until > performance.now() - REACTION_MILLISECONDS);
  const quotes = recent.map(({ quote }) => quote).filter(Boolean);
  return quotes.reverse().sort(([a], [b]) => gainAt(b) - gainAt(a))[0];
}

function remember(quote) {
  if (offered.length && offered.at(-1).quote?.[1] === quote?.[1]) return;
  if (offered.length) offered.at(-1).until = performance.now();
  offered = [...offered.slice(-20), { quote, until: Infinity }];
}

export function showTrading({ seat, board: { bids, asks, trades }, round, closed }, send) {
  const prices = trades.map(([, price]) => cents(price)).reverse();
  const listed = prices.slice(0, PRICES_LISTED).join(", ") + (prices.length > PRICES_LISTED ? ", …" : "");
  write({ ticker: prices.length ? `Trades in ct/kWh, latest first: ${listed}` : "No trades in this round so far." });
  if (closed) return prices.length ? ["ticker"] : [];

  for (const [id, [best]] of [["best-bid", bids], ["best-ask", asks]]) {
    const own = best && best[1] === seat.quote?.[1] ? make("small", {}, " yours") : "";
    byId(id).replaceChildren(best ? cents(best[0]) : "–", own);
  }
  const sells = seat.side === "sell";
  const gainAt = (price) => (sells ? price - seat.value : seat.value - price);
  byId("accept").hidden = seat.traded_at !== null;
  if (seat.traded_at !== null) {
    const deal = `You ${sells ? "sold" : "bought"} at ${cents(seat.traded_at)} ct/kWh`;
    write({ deal: `${deal}, and earned ${cents(gainAt(seat.traded_at))} ct.` });
    return ["traded", "board", "ticker"];
  }

  const [[best], own, other, deed] = sells ? [bids, "ask", "bid", "Sell"] : [asks, "bid", "ask", "Buy"];
  const pays = best && gainAt(best[0]) >= 0;
  const idle = best ? `The best ${other} is ${sells ? "below your cost" : "above your value"}` : `No ${other} to accept yet`;
  remember(pays ? best : null);
  write({
    accept: pays ? `${deed} at ${cents(best[0])} ct/kWh, and earn ${cents(gainAt(best[0]))} ct` : idle,
    send: `${seat.quote ? "Change" : "Post"} my ${own}`,
    sent: seat.quote ? `Your ${own} of ${cents(seat.quote[0])} ct/kWh stands.` : "",
  });
  // A disabled button would lose the keyboard's focus.
  byId("accept").ariaDisabled = String(!pays);
  byId("accept").onclick = () => {
    const quote = meant(gainAt);
    if (quote) send("accept", { round, quote: quote[1] });
  };
  byId("withdraw").onclick = () => {
    byId("price").focus();
    send("withdraw", { round });
  };
  return ["board", "bid", "ticker"];
}
