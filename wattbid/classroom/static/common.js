const RETRY_MILLISECONDS = 1000;

export const byId = (id) => document.getElementById(id);
export const cents = (money) => (Math.abs(money) < 0.005 ? 0 : money).toFixed(2).replace(/\.00$/, "");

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

export function showOnly(...ids) {
  for (const part of document.querySelectorAll("[data-part]")) part.hidden = !ids.includes(part.id);
}

export function request(path, key, body, signal) {
  const posted = body && { method: "POST", body: JSON.stringify(body) };
  return fetch(`/class/${path}`, { headers: { Authorization: `Bearer ${key}` }, signal, ...posted });
}

// The answer, or null after showing what went wrong.
export async function ask(path, key, body) {
  const answer = await request(path, key, body)
    .then((response) => response.json())
    .catch(() => ({ error: "The server did not answer. Try again." }));
  byId("error").textContent = answer.error ?? "";
  return answer.error ? null : answer;
}

// Shows every change, across dropped connections, until the key is refused. Gives the reason.
export async function follow(path, key, show) {
  for (let seen = ""; ; ) {
    try {
      const response = await request(`${path}?seen=${seen}`, key, null, AbortSignal.timeout(30_000));
      const view = await response.json();
      byId("offline").hidden = response.ok || response.status === 403;
      if (response.status === 403 || (response.ok && view.error)) return view.error;
      if (response.ok) {
        if (view.mark !== seen) show(view);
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
