const RETRY_MILLISECONDS = 1000;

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

export function fill(table, head, rows) {
  const row = (cells, name) => make("tr", {}, ...cells.map((cell) => make(name, {}, cell)));
  table.replaceChildren(row(head, "th"), ...rows.map((cells) => row(cells, "td")));
}

let ticker;

// The server closes the round. This only shows how long that will be.
export function countDown(secondsLeft) {
  clearInterval(ticker);
  byId("timer").hidden = secondsLeft === null;
  if (secondsLeft === null) return;
  const end = performance.now() + 1000 * secondsLeft;
  const tick = () => {
    const left = Math.max(Math.ceil((end - performance.now()) / 1000), 0);
    byId("timer").textContent = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")} left`;
  };
  tick();
  ticker = setInterval(tick, 250);
}

export function showOnly(...ids) {
  for (const part of document.querySelectorAll("[data-part]")) part.hidden = !ids.includes(part.id);
}

export function request(path, key, body, signal) {
  const posted = body && { method: "POST", body: JSON.stringify(body) };
  return fetch(`/class/${path}`, { headers: { Authorization: `Bearer ${key}` }, signal, ...posted });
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

// Shows every change, across dropped connections. It ends with the reason if the key is refused,
// and with nothing once `show` returns true.
export async function follow(path, key, show) {
  for (let seen = ""; ; ) {
    try {
      const response = await request(`${path}?seen=${seen}`, key, null, AbortSignal.timeout(30_000));
      const view = await response.json();
      byId("offline").hidden = response.ok || response.status === 403;
      if (response.status === 403 || (response.ok && view.error)) return view.error;
      if (response.ok) {
        countDown(view.seconds_left);
        if (view.mark !== seen && show(view) === true) return "";
        seen = view.mark;
        continue;
      }
    } catch {
      byId("offline").hidden = false;
    }
    seen = "";
    await new Promise((wake) => setTimeout(wake, RETRY_MILLISECONDS));
  }
}
