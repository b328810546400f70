const [LEFT, BOTTOM, SIZE] = [70, 420, 410];
const COLOURS = { sell: "#E69F00", buy: "#0072B2", bot: "#7B8794" };

export function drawBids(svg, places) {
  const add = (name, attributes, text = "") => {
    const made = document.createElementNS(svg.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    svg.appendChild(made).append(text);
  };
  const most = places.some(({ bid }) => bid > 50) ? 100 : 50;
  const x = (cents) => LEFT + (cents / most) * SIZE;
  const y = (cents) => BOTTOM - (cents / most) * SIZE;
  svg.replaceChildren();
  for (let tick = 0; tick <= most; tick += most / 5) {
    add("path", { d: `M${LEFT} ${y(tick)}h${SIZE}M${x(tick)} ${BOTTOM}v${-SIZE}`, stroke: "#E3E7EB" });
    add("text", { x: LEFT - 8, y: y(tick) + 6, "text-anchor": "end" }, tick);
    add("text", { x: x(tick), y: BOTTOM + 22, "text-anchor": "middle" }, tick);
  }
  add("path", { d: `M${LEFT} ${BOTTOM}l${SIZE} ${-SIZE}`, stroke: "#1C2733", "stroke-dasharray": "5 5" });
  add("text", { x: x(most * 0.88), y: y(most * 0.93), "text-anchor": "end" }, "the truth");
  add("text", { x: x(most / 2), y: BOTTOM + 52, "text-anchor": "middle" }, "True cost or value, ct");
  add("text", { transform: `translate(20 ${y(most / 2)}) rotate(-90)`, "text-anchor": "middle" }, "Bid, ct");
  const botsFirst = places.filter(({ bid }) => bid !== null).sort((a, b) => b.bot - a.bot);
  for (const { side, true_value, bid, kwh, bot } of botsFirst) {
    const [size, colour] = bot ? [5, COLOURS.bot] : [9, COLOURS[side]];
    const look = { fill: kwh ? colour : "white", stroke: colour, "stroke-width": bot ? 1.5 : 3 };
    const [cx, cy] = [x(true_value), y(bid)];
    if (side === "buy") add("circle", { cx, cy, r: size, ...look });
    else add("path", { d: `M${cx} ${cy - size * 1.2}l${size} ${size * 1.9}h${-2 * size}z`, ...look });
  }
}
