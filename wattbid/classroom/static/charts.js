// The classroom's charts. A sealed round's price axes end at `top`, and a bid above it is drawn at the edge.
const COLOURS = { sell: "#E69F00", buy: "#0072B2", bot: "#7B8794", ink: "#1C2733", price: "#009E73" };

class Plot {
  constructor(svg, [xMost, xName, xLeast = 0], [yMost, yName, yLeast = 0]) {
    const { width, height } = svg.getBoundingClientRect();
    const em = (this.em = parseFloat(getComputedStyle(svg).fontSize));
    const [left, bottom, top] = [3.2 * em, height - 2.6 * em, 0.8 * em];
    Object.assign(this, { svg, left, right: width - em, yMost });
    this.x = (value) => left + ((Math.min(value, xMost) - xLeast) / (xMost - xLeast)) * (this.right - left);
    this.y = (value) => bottom - ((Math.min(value, yMost) - yLeast) / (yMost - yLeast)) * (bottom - top);
    svg.replaceChildren();
    for (const tick of ticks(yLeast, yMost, (bottom - top) / (2 * em))) {
      this.add("path", { d: `M${left} ${this.y(tick)}H${this.right}`, stroke: "#E3E7EB" });
      this.add("text", { x: left - em / 2, y: this.y(tick), dy: "0.35em", "text-anchor": "end" }, tick);
    }
    for (const tick of ticks(xLeast, xMost, (this.right - left) / (3 * em))) {
      this.add("text", { x: this.x(tick), y: bottom + 1.2 * em, "text-anchor": "middle" }, tick);
    }
    this.add("text", { x: (left + this.right) / 2, y: height - 0.3 * em, "text-anchor": "middle" }, xName);
    this.add("text", { transform: `translate(${em} ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yName);
  }

  add(name, attributes, text = "") {
    const made = document.createElementNS(this.svg.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
    this.svg.appendChild(made).append(text);
  }

  line(points, stroke, look = {}) {
    const d = points.map(([x, y], n) => `${n ? "L" : "M"}${this.x(x)} ${this.y(y)}`).join("");
    this.add("path", { d, stroke, fill: "none", "stroke-width": 2.5, ...look });
  }

  dots(points, fill) {
    for (const [x, y] of points) this.add("circle", { cx: this.x(x), cy: this.y(y), r: 0.22 * this.em, fill });
  }

  label([x, y], text, fill, look = {}) {
    this.add("text", { x: this.x(x), y: this.y(y), class: "label", fill, ...look }, text);
  }

  mark({ side, bid, kwh, bot, sets_price }, x, crowd) {
    const size = this.em * (bot ? 0.25 : crowd > 30 ? 0.3 : 0.42);
    const colour = COLOURS[bot ? "bot" : side];
    const look = { fill: kwh ? colour : "white", stroke: colour, "stroke-width": bot ? 1 : 1.8 };
    const [cx, cy] = [this.x(x), this.y(bid)];
    if (side === "buy") this.add("circle", { cx, cy, r: size, ...look });
    else this.add("path", { d: `M${cx} ${cy - size * 1.2}l${size} ${size * 1.9}h${-2 * size}z`, ...look });
    if (sets_price) this.add("circle", { cx, cy, r: size + 5, fill: "none", stroke: COLOURS.ink, "stroke-width": 1.5 });
    if (bid > this.yMost) this.add("text", { x: cx + size + 2, y: cy, dy: "0.35em", class: "label" }, "↑");
  }
}

function ticks(least, most, room) {
  const gap = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((each) => (most - least) / each <= Math.max(room, 2)) ?? 1000;
  return Array.from({ length: Math.floor(most / gap) + 1 }, (_, n) => n * gap).filter((tick) => tick >= least);
}

// Each seat's step of a curve, best price first: the seat, and the kWh at which it begins and ends.
function steps(places, side, price, kwh) {
  const own = places.filter((place) => place.side === side && place[price] !== null && place[kwh]);
  let reached = 0;
  own.sort((a, b) => (side === "sell" ? 1 : -1) * (a[price] - b[price]) || b.kwh - a.kwh);
  return own.map((place) => [place, reached, (reached += place[kwh])]);
}

// It ends upright, since no more is to be had at any price. So the two curves always meet.
function staircase(own, price, end, most) {
  const corners = own.flatMap(([place, from, to]) => [[from, place[price]], [to, place[price]]]);
  return corners.at(-1)?.[0] < most ? [...corners, [corners.at(-1)[0], end]] : corners;
}

export function drawCurves(svg, { places, top, prices }) {
  const sides = [["sell", top, "Supply"], ["buy", 0, "Demand"]];
  const truths = sides.map(([side]) => steps(places, side, "true_value", "true_kwh"));
  const reports = sides.map(([side]) => steps(places, side, "bid", "stated_kwh"));
  const totals = truths.map((own) => own.at(-1)[2]);
  // A long tail that never trades would squeeze the crossing into a corner.
  const lastTraded = reports.flat().map(([place, , to]) => (place.kwh ? to : 0));
  const most = Math.min(Math.max(...totals), Math.max(2.5 * Math.min(...totals), ...lastTraded)) * 1.04;
  const plot = new Plot(svg, [most, "kWh. Solid: as bid. Dashed: true."], [top, "ct/kWh"]);
  sides.forEach(([side, end, name], n) => {
    const [truth, told] = [truths[n], reports[n]].map((own) => own.filter(([, from]) => from < most));
    plot.line(staircase(truth, "true_value", end, most), COLOURS[side], { "stroke-dasharray": "5 4", "stroke-width": 1.5 });
    plot.line(staircase(told, "bid", end, most), COLOURS[side]);
    for (const [place, from, to] of told) plot.mark(place, (from + Math.min(to, most)) / 2, places.length);
    const look = { dy: end ? "-0.4em" : "1em", dx: "2.2em" };
    plot.label([0, end ? 0 : top], name, COLOURS[side], look);
  });
  // The labels stand at the top, in the order of their lines, so that none hides the crossing.
  [...prices].sort((a, b) => b[1] - a[1]).forEach(([name, price], n) => {
    plot.line([[0, price], [most, price]], COLOURS.price, { "stroke-width": 1.5 });
    const look = { dy: `${1 + 1.1 * n}em`, "text-anchor": "middle" };
    plot.label([0.58 * most, top], `${name} ${price.toFixed(1)}`, COLOURS.price, look);
  });
}

export function drawBids(svg, { places, top }, theory) {
  const plot = new Plot(svg, [top, "True cost or value, ct/kWh"], [top, "Bid or ask"]);
  plot.line([[0, 0], [top, top]], COLOURS.ink, { "stroke-dasharray": "5 5", "stroke-width": 1 });
  plot.label([top * 0.93, top * 0.95], "the truth", COLOURS.ink, { "text-anchor": "end" });
  for (const [side, curve] of Object.entries({ buy: theory?.bids ?? [], sell: theory?.asks ?? [] })) {
    plot.line(curve, COLOURS[side], { "stroke-width": 5, opacity: 0.45, class: "theory" });
  }
  const botsFirst = places.filter(({ bid }) => bid !== null).sort((a, b) => b.bot - a.bot);
  for (const place of botsFirst) plot.mark(place, place.true_value, places.length);
}

export function drawTruth(svg, { places, span: [low, high] }) {
  const most = Math.ceil(places.length / 2) + 0.5;
  const plot = new Plot(svg, [most, "kWh"], [high, "ct/kWh", low]);
  for (const [side, end, name, dy] of [["sell", high, "Supply", "1em"], ["buy", low, "Demand", "-0.4em"]]) {
    const corners = staircase(steps(places, side, "true_value", "true_kwh"), "true_value", end, most);
    plot.line(corners, COLOURS[side]);
    plot.label(corners[0], name, COLOURS[side], { dx: "0.3em", dy });
  }
}

// Each run is a stretch of the x axis with its trades, and maybe the band of its competitive prices.
export function drawPrices(svg, xAxis, [low, high], runs) {
  const plot = new Plot(svg, xAxis, [high, "ct/kWh", low]);
  for (const { from, to, points, band } of runs) {
    plot.line([[from, low], [from, high]], COLOURS.bot, { "stroke-width": 0.5 });
    if (band) {
      const look = { fill: COLOURS.price, "fill-opacity": 0.2, "stroke-width": 1, class: "band" };
      plot.line([[from, band[0]], [to, band[0]], [to, band[1]], [from, band[1]], [from, band[0]]], COLOURS.price, look);
    }
    plot.line(points, COLOURS.ink, { "stroke-width": 1 });
    plot.dots(points, COLOURS.ink);
  }
}

export function drawEfficiency(svg, { series, people }) {
  const inPercent = (shares) => shares.flatMap((share, n) => (share === null ? [] : [[n + 1, 100 * share]]));
  const [ours, theirs] = [series.map((each) => each.efficiency), people].map(inPercent);
  const least = Math.min(50, ...ours.map(([, share]) => 10 * Math.floor(share / 10)));
  const plot = new Plot(svg, [Math.max(series.length, people.length) + 0.5, "Round in a row", 0.5], [100, "%", least]);
  plot.line(theirs, COLOURS.bot, { "stroke-dasharray": "5 4" });
  plot.line(ours, COLOURS.buy);
  plot.dots(ours, COLOURS.buy);
  plot.label([2, least], "● This market", COLOURS.buy, { dy: "-1.8em" });
  plot.label([2, least], "- - Published people", "#56626F", { dy: "-0.5em" });
}
