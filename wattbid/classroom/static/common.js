const RETRY_MILLISECONDS = 1000;
const FIRST_VIEW_MILLISECONDS = 5000;
const STREAM = "text/event-stream";

export const byId = (id) => document.getElementById(id);
export const cents = (money) => (Math.abs(money) < 0.005 ? 0 : money).toFixed(2).replace(/\.?0+$/, "").replace("-", "−");

export function newKey() {
  const bytes = crypto.getRandomValues(new Uint8Array(24));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

// Children are nodes or text, never markup, so a nickname stays what it is.
export function make(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

export function write(texts) {
  for (const [id, text] of Object.entries(texts)) {
    // A screen reader would say a status again, though it is the same.
    if (byId(id).textContent !== String(text ?? "")) byId(id).textContent = text;
  }
}

export function fill(table, head, rows) {
  const row = (cells, name) => make("tr", {}, ...cells.map((cell) => make(name, {}, cell)));
  table.replaceChildren(row(head, "th"), ...rows.map((cells) => row(cells, "td")));
}

let ticker;

// The server closes the round. This only shows how long that will be.
export function countDown({ seconds_left, closing }) {
  clearInterval(ticker);
  byId("timer").hidden = seconds_left === null && !closing;
  const end = performance.now() + (closing ? 0 : 1000 * seconds_left);
  const tick = () => {
    const left = Math.ceil((end - performance.now()) / 1000);
    write({ timer: left > 0 ? `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")} left` : "Closing…" });
  };
  tick();
  ticker = setInterval(tick, 250);
}

export function showOnly(...ids) {
  for (const part of document.querySelectorAll("[data-part]")) part.hidden = !ids.includes(part.id);
}

export function request(path, key, body) {
  const posted = body && { method: "POST", body: JSON.stringify(body) };
  return fetch(`/class/${path}`, { headers: { Authorization: `Bearer ${key}` }, ...posted });
}

// The answer. If it has an `error`, that is shown.
export async function tryTo(path, key, body) {
  const answer = await request(path, key, body)
    .then((response) => response.json())
    .catch(() => ({ error: "The server did not answer. Try again." }));
  byId("error").textContent = answer.error ?? "";
  return answer;
}

// The answer, or null after showing what went wrong.
export async function ask(path, key, body) {
  const answer = await tryTo(path, key, body);
  return answer.error ? null : answer;
}

// Each view that one request brings. A stream has a line for each, with only what has changed.
async function* viewsIn(response) {
  if (!response.headers.get("Content-Type")?.startsWith(STREAM)) return yield await response.json();
  const [reader, decoder] = [response.body.getReader(), new TextDecoder()];
  for (let [view, rest] = [{}, ""]; ; ) {
    const { value, done } = await reader.read();
    if (done) return;
    const events = (rest + decoder.decode(value, { stream: true })).split("\n\n");
    rest = events.pop();
    for (const event of events) view = { ...view, ...JSON.parse(event.slice("data: ".length)) };
    if (events.length) yield view;
  }
}

// Shows every change, across dropped connections. It ends with the reason if the key is refused,
// and with nothing once `show` returns true.
export async function follow(path, key, show) {
  for (let [seen, shown, streaming] = ["", "", true]; ; ) {
    const stop = new AbortController();
    const giveUp = () => stop.abort();
    // Some proxies hold a stream back until it ends. Behind those, each view is asked for singly.
    const heldBack = () => {
      streaming = false;
      giveUp();
    };
    const timers = [setTimeout(giveUp, 30_000), streaming && setTimeout(heldBack, FIRST_VIEW_MILLISECONDS)];
    try {
      const headers = { Authorization: `Bearer ${key}`, Accept: streaming ? STREAM : "application/json" };
      const response = await fetch(`/class/${path}?seen=${seen}`, { headers, signal: stop.signal });
      for await (const view of viewsIn(response)) {
        clearTimeout(timers[1]);
        byId("offline").hidden = response.ok || response.status === 403;
        if (response.status === 403 || (response.ok && view.error)) return view.error;
        if (!response.ok) throw new Error(view.error);
        countDown(view);
        const { mark = "", seconds_left, closing, ...content } = view;
        if (JSON.stringify(content) !== shown && show(view) === true) return "";
        [seen, shown] = [mark, JSON.stringify(content)];
      }
      continue;
    } catch {
      byId("offline").hidden = false;
    } finally {
      timers.forEach(clearTimeout);
      giveUp();
    }
    seen = shown = "";
    await new Promise((wake) => setTimeout(wake, RETRY_MILLISECONDS));
  }
}
