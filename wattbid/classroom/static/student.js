import { ask, byId, cents, follow, newKey, showOnly, tryTo, write } from "./common.js";
import { offerHomework, showSolo } from "./solo.js";
import { showTrading } from "./trading.js";

// One key for this browser, so that a reload or a new scan of the code finds the same seat.
const key = (localStorage.wattbidKey ??= newKey());
let round, rule;

// These each fill the page, and give the parts of it to show.
function showLobby({ round, solo_rounds }) {
  const wait = solo_rounds ? "Start when you are ready." : `Wait for the ${round ? "next" : "first"} round.`;
  write({ waiting: `You are in. ${wait}` });
  return ["waiting"];
}

function showSeat(view) {
  const { seat, terms, title, mechanism } = view;
  if (view.round !== round) {
    write({ error: "" });
    byId("price").value = seat.bid ?? "";
    byId("kwh").value = seat.stated_kwh ?? seat.kwh;
    byId("worked").open = terms.practice || mechanism !== rule;
    scrollTo(0, 0);
  }
  [round, rule] = [view.round, mechanism];
  const sells = seat.side === "sell";
  byId("practice").hidden = !terms.practice;
  byId("amount").hidden = seat.kwh === 1;
  byId("withdraw").hidden = !seat.quote;
  write({
    ...view.instructions,
    role: `You are a ${seat.role}, and ${sells ? "can sell" : "want"} ${seat.kwh}\u00a0kWh`,
    meaning: `Only you know what a kWh ${sells ? "costs" : "is worth to"} you:`,
    value: seat.value,
    "rule-name": `${title.split(",")[0]}.`,
    prompt: `Your ${sells ? "ask" : "bid"}, ct/kWh`,
    "kwh-prompt": `kWh, up to ${seat.kwh}`,
  });
  return ["seat", "explained"];
}

function sealed({ side, bid, kwh, stated_kwh }) {
  const amount = kwh > 1 ? ` for ${cents(stated_kwh ?? kwh)} kWh` : "";
  return bid === null ? "" : `${side === "sell" ? "ask" : "bid"} of ${bid} ct/kWh${amount}`;
}

function showBidding({ seat }) {
  const [quote, sent] = [seat.side === "sell" ? "ask" : "bid", sealed(seat)];
  write({
    send: sent ? `Change my ${quote}` : `Send sealed ${quote}`,
    sent: sent && `Your ${sent} is in. You can change it until the round closes.`,
  });
  return ["bid"];
}

function showResult(view) {
  const { seat, terms, board } = view;
  const [sells, sent, { kwh, money, profit, truthful_profit }] = [seat.side === "sell", sealed(seat), seat.result];
  const deal = kwh
    ? `${sells ? "sold" : "bought"} ${cents(kwh)} kWh at ${cents(Math.abs(money) / kwh)} ct/kWh`
    : "did not trade";
  const totals = [`So far you have earned ${cents(view.profit)} ct.`];
  if (view.truthful_profit !== null) totals.push(`The truth would have earned ${cents(view.truthful_profit)} ct.`);
  if (!view.solo_rounds) totals.push(`For what your seats allowed, you are in place ${view.rank}.`);
  byId("yardstick").hidden = Boolean(board);
  write({
    outcome: board ? `You ${deal}.` : sent ? `With your ${sent} you ${deal}.` : `You sent no ${sells ? "ask" : "bid"}.`,
    profit: `${cents(profit)} ct`,
    truthful: board ? "" : `${cents(truthful_profit)} ct`,
    totals: terms.practice ? "That was practice, and does not count." : totals.join(" "),
  });
  return ["result"];
}

function show(view) {
  const { code, nickname, seat, closed, board, solo_rounds } = view;
  const send = (path, body) => ask(`rooms/${code}/${path}`, key, body);
  write({ who: nickname + (solo_rounds ? "" : ` in ${code}`) + (view.round ? `, round ${view.round}` : "") });
  const acting = document.activeElement.closest("#bid, #board");
  const parts = seat ? showSeat(view) : showLobby(view);
  if (seat && board) parts.push(...showTrading(view, send));
  if (seat && closed) parts.push(...showResult(view));
  if (seat && !closed && !board) parts.push(...showBidding(view));
  if (solo_rounds) parts.push(...showSolo(view, send));
  showOnly(...parts, "leave");
  if (acting && parts.includes("traded")) byId("traded").focus();
}

async function sit(code) {
  localStorage.wattbidRoom = code;
  history.replaceState(null, "", "/class/");
  byId("bid").onsubmit = (event) => {
    event.preventDefault();
    ask(`rooms/${code}/bid`, key, { round, price: byId("price").value, kwh: byId("kwh").value });
    // So that the next price can be typed straight away.
    if (document.activeElement === byId("price")) byId("price").select();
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

function enter(action) {
  const code = byId("code").value.replace(/[^a-z0-9]/gi, "") || "-";
  return tryTo(`rooms/${code}/${action}`, key, { nickname: byId("nickname").value });
}

byId("join").onsubmit = async (event) => {
  event.preventDefault();
  const { code, can_claim } = await enter("join");
  byId("claim").hidden = !can_claim;
  if (code) sit(code);
};

byId("claim").onclick = async () => {
  const { code } = await enter("claim");
  if (!code) return;
  const refusal = await follow(`rooms/${code}/claim`, key, ({ pin, seated }) => {
    write({ pin });
    showOnly("claiming");
    return seated;
  });
  write({ error: refusal });
  (refusal ? invite : sit)(code);
};

const { code: scanned, homework } = Object.fromEntries(new URLSearchParams(location.search));
const known = localStorage.wattbidRoom;
if (homework !== undefined) offerHomework(homework, key, sit);
else if (known && (scanned ?? known) === known) sit(known);
else invite(scanned ?? "");
