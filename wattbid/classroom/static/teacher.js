import { ask, byId, cents, follow, make, newKey, request, showOnly } from "./common.js";
import { drawBids } from "./scatter.js";

const keys = JSON.parse(localStorage.wattbidRooms ?? "{}");

function fill(table, head, rows) {
  const row = (cells, name) => make("tr", {}, ...cells.map((cell) => make(name, {}, cell)));
  byId(table).replaceChildren(row(head, "th"), ...rows.map((cells) => row(cells, "td")));
}

function showOpen({ students, bots, mechanism, rule }, control) {
  const sent = students.filter((student) => student.has_bid).length;
  byId("count").textContent = `${sent} of ${students.length} students have bid. ${bots} bots.`;
  byId("rule").textContent = `${mechanism}: ${rule}`;
  const chip = ({ number, nickname, has_bid }) => {
    const onclick = () => confirm(`Remove ${nickname}?`) && control("remove", { student: number });
    const remove = make("button", { ariaLabel: `Remove ${nickname}`, onclick }, "×");
    return make("li", { className: has_bid ? "done" : "" }, has_bid ? "✓ " : "", make("bdi", {}, nickname), remove);
  };
  byId("students").replaceChildren(...students.map(chip));
}

function showClosed({ places, leaderboard, history }) {
  drawBids(byId("scatter"), places);
  const ranked = leaderboard.map(([name, ...profits]) => [name, ...profits.map(cents)]);
  fill("leaderboard", ["Student", "Earned, ct", "If truthful"], ranked);
  const match = (seller) => ([seat, kwh]) => [
    seller.nickname,
    places[seat].nickname,
    cents(kwh),
    cents(-places[seat].money / places[seat].kwh),
  ];
  const matches = places.flatMap((place) => Object.entries(place.sold_to).map(match(place)));
  fill("matches", ["Seller", "Buyer", "kWh", "ct/kWh"], matches);
  const rounds = history.map(({ mechanism, price, efficiency }, number) => [
    `${number + 1}. ${mechanism}`,
    price === null ? "–" : price.toFixed(1),
    efficiency === null ? "–" : `${Math.round(100 * efficiency)} %`,
  ]);
  fill("history", ["Round", "ct/kWh", "Efficiency"], rounds.reverse());
}

async function teach(code) {
  const [room, key] = [`rooms/${code}`, keys[code]];
  const control = (action, body) => ask(`${room}/${action}`, key, body);
  const invitation = await ask(`${room}/invitation`, key);
  if (!invitation) return offerRooms();
  localStorage.wattbidRooms = JSON.stringify(keys);
  byId("code").textContent = code;
  byId("url").textContent = invitation.url.replace("http://", "");
  byId("qr").src = invitation.qr;
  byId("unreachable").hidden = invitation.reachable;

  byId("export").onclick = async () => {
    const href = URL.createObjectURL(await (await request(`${room}/results`, key)).blob());
    make("a", { href, download: `wattbid-${code}.csv` }).click();
  };
  byId("link").onclick = async () => {
    const link = `${location.origin}/class/teach#${code}.${key}`;
    // The clipboard is open only to pages on this machine, or with HTTPS.
    if (!navigator.clipboard) return prompt("Keep this link secret:", link);
    await navigator.clipboard.writeText(link);
    byId("link").textContent = "Copied. Keep it secret";
  };
  byId("error").textContent = await follow(`${room}/desk`, key, (view) => {
    const { round, closed, mechanism } = view;
    byId("who").textContent = `Room ${code}, round ${round}`;
    byId("close").hidden = closed;
    byId("next").hidden = !closed;
    if (!closed || byId("closed").hidden) byId("next-mechanism").value = mechanism;
    byId("close").onclick = () => control("close", { round });
    byId("next").onsubmit = (event) => {
      event.preventDefault();
      control("open", { round: round + 1, mechanism: byId("next-mechanism").value });
    };
    (closed ? showClosed : showOpen)(view, control);
    showOnly("desk", closed ? "closed" : "open");
  });
}

function offerRooms() {
  const links = Object.keys(keys).slice(-8).map((code) => make("a", { href: `#${code}` }, code));
  byId("earlier").replaceChildren(links.length ? "Earlier rooms:" : "", ...links);
  showOnly("create");
}

byId("create").onsubmit = async (event) => {
  event.preventDefault();
  const [key, seats] = [newKey(), Number(byId("seats").value)];
  const room = await ask("rooms", key, { seats, mechanism: byId("mechanism").value });
  if (!room) return;
  keys[room.code] = key;
  history.replaceState(null, "", `#${room.code}`);
  teach(room.code);
};
addEventListener("hashchange", () => location.reload());

for (const [name, title] of Object.entries(await ask("mechanisms", ""))) {
  for (const id of ["mechanism", "next-mechanism"]) byId(id).append(make("option", { title }, name));
}
byId("mechanism").value = "pay-as-bid";

// The address bar is projected too, so the key leaves it at once.
const [code, key] = location.hash.slice(1).split(".");
if (key) keys[code] = key;
history.replaceState(null, "", code ? `#${code}` : location.pathname);
if (keys[code]) teach(code);
else offerRooms();
