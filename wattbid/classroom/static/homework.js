// The teacher's dialog for homework links, and for who has played them.
import { byId, cents, fill, make, tryTo } from "./common.js";
import { planned } from "./planning.js";

export function manageHomework(code, key, classUrl) {
  async function send(path, body) {
    const answer = await tryTo(`rooms/${code}/homework${path}`, key, body);
    byId("homework-error").textContent = answer.error ?? "";
    return answer.error ? null : answer;
  }

  function row({ code, nickname, rounds, profits, fault }) {
    // The game has this room's key. It stays out of the link, which a browser shows on hovering.
    const onclick = () => open(`/class/teach#${code}.${key}`);
    if (fault) return [nickname, fault, "", "", ""];
    const [earned, par] = profits;
    return [nickname, rounds, cents(earned), cents(earned - par), rounds ? make("button", { onclick }, "Debrief") : ""];
  }

  function section({ title, rounds, token, ends_at, ended, games }) {
    const state = ended ? "It has ended." : `Games can be begun until ${new Date(1000 * ends_at).toLocaleDateString()}.`;
    const link = make("input", { value: `${classUrl()}/?homework=${code}.${token}`, readOnly: true, ariaLabel: "The link" });
    link.onfocus = () => link.select();
    const onclick = () => confirm("End this link? Games that have begun go on.") && change(`/${token}/end`, {});
    const table = make("table", {});
    if (games.length) fill(table, ["Student", "Rounds played", "Earned, ct", "Score", ""], games.map(row));
    return make(
      "section",
      {},
      make("p", {}, make("strong", {}, `${title}, ${rounds} round${rounds === 1 ? "" : "s"}.`), ` ${state}`),
      ended ? "" : make("div", { className: "row" }, link, make("button", { onclick }, "End")),
      table,
    );
  }

  async function list() {
    const answer = await send("");
    if (answer) byId("links").replaceChildren(...answer.links.reverse().map(section));
  }

  const change = async (path, body) => (await send(path, body)) && list();

  byId("assign").onclick = () => {
    byId("homework").showModal();
    list();
  };
  byId("done").onclick = () => byId("homework").close();
  byId("hand-out").onsubmit = (event) => {
    event.preventDefault();
    change("", { ...planned(), rounds: Math.round(byId("homework-rounds").value) });
  };
}
