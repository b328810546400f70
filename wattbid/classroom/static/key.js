import { ask, byId } from "./common.js";

async function give(key) {
  if (await ask("key", "", { key })) location.replace("/");
}

// The address bar may be projected, so the key leaves it at once.
function takeFromLink() {
  const key = location.hash.slice(1);
  history.replaceState(null, "", location.pathname);
  if (key) give(key);
}

byId("give").onsubmit = (event) => {
  event.preventDefault();
  give(byId("key").value);
};
byId("forget").onclick = async () => {
  if (await ask("key/forget", "", {})) byId("forgotten").textContent = "Forgotten. Close any dashboard that is still open.";
};
addEventListener("hashchange", takeFromLink);
takeFromLink();
