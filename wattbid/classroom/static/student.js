import { ask, byId, cents, follow, newKey, showOnly } from "./common.js";

// One key for this browser, so that a reload or a new scan of the code finds the same seat.
const key = (localStorage.wattbidKey ??= newKey());
let round;

function show({ code, nickname, seat, closed, mechanism, rule, ...view }) {
  if (view.round !== round) byId("price").value = byId("error").textContent = "";
  round = view.round;
  byId("who").textContent = `${nickname} in ${code}, round ${round}`;
  if (!seat) {
    byId("waiting").textContent = "You are in. Wait for the next round.";
    return showOnly("waiting", "leave");
  }
  const sells = seat.side === "sell";
  byId("role").textContent = `You ${sells ? "sell" : "buy"} 1 kWh`;
  byId("meaning").textContent = `Only you know what it ${sells ? "costs" : "is worth to"} you:`;
  byId("value").textContent = seat.value;
  byId("rule").textContent = `${mechanism}: ${rule}`;
  byId("prompt").textContent = `Your ${sells ? "ask" : "bid"}, in cents`;
  byId("waiting").textContent = `Your bid of ${seat.bid} ct is in. Wait for the round to close.`;
  if (!closed) return showOnly("seat", seat.bid === null ? "bid" : "waiting", "leave");

  const { kwh, money, profit, truthful_profit } = seat.result;
  const deal = kwh
    ? `${sells ? "sold" : "bought"} ${cents(kwh)} kWh for ${cents(Math.abs(money))} ct`
    : "did not trade";
  byId("outcome").textContent = seat.bid === null ? "You sent no bid." : `You bid ${seat.bid} and ${deal}.`;
  byId("profit").textContent = `${cents(profit)} ct`;
  byId("truthful").textContent = `${cents(truthful_profit)} ct`;
  byId("totals").textContent =
    `So far you have ${cents(view.profit)} ct and are in place ${view.rank}. ` +
    `The truth would have earned ${cents(view.truthful_profit)} ct.`;
  showOnly("seat", "result", "leave");
}

async function sit(code) {
  localStorage.wattbidRoom = code;
  history.replaceState(null, "", "/class/");
  byId("bid").onsubmit = (event) => {
    event.preventDefault();
    ask(`rooms/${code}/bid`, key, { round, price: byId("price").value });
  };
  byId("error").textContent = await follow(`rooms/${code}/seat`, key, show);
  delete localStorage.wattbidRoom;
  invite(code);
}

function invite(code) {
  byId("code").value = code;
  byId("who").textContent = "";
  showOnly("join");
}

byId("join").onsubmit = async (event) => {
  event.preventDefault();
  const code = byId("code").value.replace(/[^a-z0-9]/gi, "") || "-";
  const joined = await ask(`rooms/${code}/join`, key, { nickname: byId("nickname").value });
  if (joined) sit(joined.code);
};

const scanned = new URLSearchParams(location.search).get("code");
const known = localStorage.wattbidRoom;
if (known && (scanned ?? known) === known) sit(known);
else invite(scanned ?? "");
