import { ask, byId, cents, follow, newKey, showOnly, tryTo } from "./common.js";

// One key for this browser, so that a reload or a new scan of the code finds the same seat.
const key = (localStorage.wattbidKey ??= newKey());
let round, rule;

function write(texts) {
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
}

function show(view) {
  const { code, nickname, seat, closed, terms } = view;
  write({ who: `${nickname} in ${code}` + (view.round ? `, round ${view.round}` : "") });
  if (!seat) {
    write({ waiting: `You are in. Wait for the ${view.round ? "next" : "first"} round.` });
    return showOnly("waiting", "leave");
  }
  if (view.round !== round) {
    write({ error: "" });
    byId("price").value = seat.bid ?? "";
    byId("kwh").value = seat.stated_kwh ?? seat.kwh;
    byId("worked").open = terms.practice || view.mechanism !== rule;
  }
  [round, rule] = [view.round, view.mechanism];
  const sells = seat.side === "sell";
  const quote = sells ? "ask" : "bid";
  const amount = seat.kwh > 1 ? ` for ${cents(seat.stated_kwh ?? seat.kwh)} kWh` : "";
  const sent = seat.bid === null ? "" : `${quote} of ${seat.bid} ct${amount}`;
  byId("practice").hidden = !terms.practice;
  byId("amount").hidden = seat.kwh === 1;
  write({
    ...view.instructions,
    role: `You are a ${seat.role}, and ${sells ? "can sell" : "want"} ${seat.kwh}\u00a0kWh`,
    meaning: `Only you know what a kWh ${sells ? "costs" : "is worth to"} you:`,
    value: seat.value,
    "rule-name": `${view.title.split(",")[0]}.`,
    prompt: `Your ${quote}, ct/kWh`,
    "kwh-prompt": `kWh, up to ${seat.kwh}`,
    send: sent ? `Change my ${quote}` : `Send sealed ${quote}`,
    sent: sent && `Your ${sent} is in. You can change it until the round closes.`,
  });
  if (!closed) return showOnly("seat", "bid", "leave");

  const { kwh, money, profit, truthful_profit } = seat.result;
  const deal = kwh
    ? `${sells ? "sold" : "bought"} ${cents(kwh)} kWh at ${cents(Math.abs(money) / kwh)} ct per kWh`
    : "did not trade";
  write({
    outcome: sent ? `With your ${sent} you ${deal}.` : `You sent no ${quote}.`,
    profit: `${cents(profit)} ct`,
    truthful: `${cents(truthful_profit)} ct`,
    totals: terms.practice
      ? "That was practice, and does not count."
      : `So far you have ${cents(view.profit)} ct and are in place ${view.rank}. ` +
        `The truth would have earned ${cents(view.truthful_profit)} ct.`,
  });
  showOnly("result", "seat", "leave");
}

async function sit(code) {
  localStorage.wattbidRoom = code;
  history.replaceState(null, "", "/class/");
  byId("bid").onsubmit = (event) => {
    event.preventDefault();
    ask(`rooms/${code}/bid`, key, { round, price: byId("price").value, kwh: byId("kwh").value });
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

const scanned = new URLSearchParams(location.search).get("code");
const known = localStorage.wattbidRoom;
if (known && (scanned ?? known) === known) sit(known);
else invite(scanned ?? "");
