import { ask, byId, follow, make, newKey, request, showOnly } from "./common.js";
import { showResults } from "./debrief.js";
import { showFloor } from "./floor.js";
import { manageHomework } from "./homework.js";
import { planned, propose } from "./planning.js";

const keys = JSON.parse(localStorage.wattbidRooms ?? "{}");
let classUrl;

function showStudents({ students, bots, closed, rules, title }, control) {
  const sent = students.filter((student) => student.has_bid).length;
  const everyone = `${students.length} student${students.length === 1 ? "" : "s"}`;
  byId("count").textContent = closed ? `${everyone} in the room` : `${sent} of ${everyone} have bid. Bots: ${bots}.`;
  const rule = closed ? [] : [make("h2", {}, title), ...rules.map((words) => make("p", {}, words))];
  byId("rules").replaceChildren(...rule);
  const chip = ({ number, nickname, has_bid }) => {
    const onclick = () => confirm(`Remove ${nickname}?`) && control("remove", { student: number });
    const remove = make("button", { ariaLabel: `Remove ${nickname}`, onclick }, "×");
    const done = has_bid && !closed;
    return make("li", { className: done ? "done" : "" }, done ? "✓ " : "", make("bdi", {}, nickname), remove);
  };
  byId("students").className = students.length > 30 ? "many" : "";
  byId("students").replaceChildren(...students.map(chip));
}

function showClaims({ claims }, control) {
  const line = ([nickname, pin]) => {
    const answer = (label, allow) => make("button", { onclick: () => control("answer", { pin, allow }) }, label);
    const words = ["The phone that shows ", make("strong", {}, pin), " asks for the seat of ", make("bdi", {}, nickname), "."];
    return make("p", {}, make("span", {}, ...words), answer("Allow", true), answer("Refuse", false));
  };
  byId("claims").replaceChildren(...claims.map(line));
}

let publicUrl;

async function invite(code, key) {
  const wanted = encodeURIComponent(localStorage.wattbidAddress ?? "");
  const invitation = await ask(`rooms/${code}/invitation?address=${wanted}`, key);
  if (!invitation) return false;
  const { url, qr, reachable, addresses } = invitation;
  classUrl = url;
  const short = (address) => address.replace("http://", "");
  publicUrl = invitation.public_url;
  byId("code").textContent = code;
  byId("url").textContent = short(url);
  byId("qr").src = qr;
  byId("try").href = `/class/?code=${code}`;
  byId("qr").hidden = byId("invite").hidden = !reachable;
  byId("unreachable").hidden = reachable;
  byId("addresses").hidden = addresses.length < 2;
  byId("address").replaceChildren(...addresses.map(([value, source]) => make("option", { value }, `${short(value)} (${source})`)));
  byId("address").value = url.replace(/\/class$/, "");
  byId("address").onchange = () => {
    localStorage.wattbidAddress = byId("address").value;
    invite(code, key);
  };
  return true;
}

async function teach(code) {
  const [room, key] = [`rooms/${code}`, keys[code]];
  const control = (action, body) => ask(`${room}/${action}`, key, body);
  if (!(await invite(code, key))) return offerRooms();
  localStorage.wattbidRooms = JSON.stringify(keys);
  let [view, planning] = [null, false];
  manageHomework(code, key, () => classUrl);

  function show() {
    const lobby = view.closed && (planning || !view.round);
    const results = view.closed && !lobby;
    const trading = !view.closed && Boolean(view.board);
    byId("who").textContent = `Room ${code}` + (view.round ? `, round ${view.round}` : "");
    byId("close").hidden = view.closed;
    byId("plan").hidden = !results || Boolean(view.solo_rounds);
    byId("assign").hidden = !lobby || Boolean(view.solo_rounds);
    byId("back").hidden = !lobby || !view.round;
    byId("next").hidden = !lobby;
    byId("floor").hidden = !trading;
    byId("class").hidden = trading;
    showOnly("desk", results ? "closed" : "open");
    showClaims(view, control);
    if (results) showResults(view, (path) => ask(`${room}/${path}`, key));
    else if (trading) showFloor(view);
    else showStudents(view, control);
  }

  for (const [id, wanted] of [["plan", true], ["back", false]]) {
    byId(id).onclick = () => {
      planning = wanted;
      show();
    };
  }
  byId("close").onclick = () => control("close", { round: view.round });
  byId("next").onsubmit = (event) => {
    event.preventDefault();
    control("open", { round: view.round + 1, ...planned() });
  };
  byId("export").onclick = async () => {
    const href = URL.createObjectURL(await (await request(`${room}/results`, key)).blob());
    make("a", { href, download: `wattbid-${code}.csv` }).click();
  };
  byId("link").onclick = async () => {
    const link = `${publicUrl || location.origin}/class/teach#${code}.${key}`;
    // The clipboard is open only to pages on this machine, or with HTTPS.
    if (!navigator.clipboard) return prompt("Keep this link secret:", link);
    await navigator.clipboard.writeText(link);
    byId("link").textContent = "Copied. Keep it secret";
  };
  byId("error").textContent = await follow(`${room}/desk`, key, (latest) => {
    if (latest.round !== view?.round) {
      planning = false;
      propose(latest);
    }
    view = latest;
    show();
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
  const room = await ask("rooms", key, { seats });
  if (!room) return;
  keys[room.code] = key;
  history.replaceState(null, "", `#${room.code}`);
  teach(room.code);
};
addEventListener("hashchange", () => location.reload());

// The address bar is projected too, so the key leaves it at once.
const [code, key] = location.hash.slice(1).split(".");
if (key) keys[code] = key;
history.replaceState(null, "", code ? `#${code}` : location.pathname);
if (keys[code]) teach(code);
else offerRooms();
