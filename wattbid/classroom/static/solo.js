// A student who plays alone, from a homework link, opens and closes the rounds and gets the debrief.
import { drawCard, writeCard } from "./cards.js";
import { ask, byId, make, showOnly, write } from "./common.js";

let [listed, shown] = [0, null];

export async function offerHomework(link, key, sit) {
  const [code, token] = link.split(".").map((part) => part.replace(/[^a-z0-9]/gi, ""));
  const path = `rooms/${code || "-"}/homework/${token || "-"}`;
  const work = await ask(path, key);
  if (!work) return;
  if (work.code) return sit(work.code);
  if (work.ended) return write({ error: "This homework has ended. Ask your teacher for a new link." });
  const rounds = `${work.rounds} round${work.rounds === 1 ? "" : "s"}`;
  write({ assignment: `Homework: ${work.title}`, assigned: `You play ${rounds} against bots. ${work.rules.join(" ")}` });
  showOnly("homework");
  byId("homework").onsubmit = async (event) => {
    event.preventDefault();
    const game = await ask(`${path}/begin`, key, { nickname: byId("pupil").value });
    if (game) sit(game.code);
  };
}

function draw() {
  byId("legend").hidden = !shown || Boolean(shown.series);
  byId("debriefs").replaceChildren(shown ? writeCard(shown, true) : "");
  if (shown) drawCard(byId("debriefs").firstChild, shown, true);
}

function showDebriefs(rounds, send) {
  byId("recall").hidden = rounds < 2;
  if (rounds === listed) return;
  byId("recalled").replaceChildren(...Array.from({ length: rounds }, (_, n) => make("option", {}, n + 1)));
  byId("recalled").value = listed = rounds;
  byId("recalled").onchange = async () => {
    const number = byId("recalled").value;
    const debrief = number && (await send(`solo/rounds/${number}`));
    if (number !== byId("recalled").value) return;
    shown = debrief;
    draw();
  };
  byId("recalled").onchange();
}

export function showSolo({ round, solo_rounds, closed, terms, board, seat }, send) {
  const [done, kept] = [closed && round === solo_rounds, terms?.roles === "same"];
  const close = board ? "Let the bots finish the round at once" : "Close the round";
  const waiting = closed && kept ? "Your value stays the same. The debrief comes after the last round." : "";
  write({
    proceed: closed ? `Start round ${round + 1} of ${solo_rounds}` : close,
    progress: done ? "You have finished. Your teacher can see your result." : waiting,
  });
  // Closing a sealed round without a bid would only waste it.
  byId("proceed").hidden = done || (!closed && !board && seat?.bid === null);
  byId("proceed").className = closed ? "primary" : "";
  byId("proceed").onclick = () => (closed ? send("solo/open", { round: round + 1 }) : send("solo/close", { round }));
  showDebriefs(done || (closed && !kept) ? round : 0, send);
  return ["solo"];
}

addEventListener("resize", draw);
