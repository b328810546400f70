<template>
  <span hidden />
</template>

<script>
// Saves any card that has a `figure`: title(), rows() and, for a picture, picture().
const SVG = "http://www.w3.org/2000/svg";
const STYLES = ["fill", "stroke", "stroke-width", "stroke-dasharray", "font-size", "font-weight"];
const MARGIN = 16;

function csv(rows) {
  const cell = (value) => {
    if (typeof value !== "string") return value ?? "";
    // A spreadsheet would run text that begins like a formula.
    return `"${value.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  };
  return "\ufeff" + rows.map((row) => row.map(cell).join(",") + "\r\n").join("");
}

function element(name, attributes, ...children) {
  const made = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

// As much of a canvas as the map uses, written down as SVG. A figure's picture() is handed it.
class SvgPen {
  svg = element("svg", {});
  globalAlpha = 1;
  constructor(canvasPen) {
    this.measureText = (text) => canvasPen.measureText(text);
  }
  add(name, attributes, text = "") {
    const common = { opacity: this.globalAlpha, "stroke-linejoin": "round", "stroke-linecap": "round" };
    this.svg.append(element(name, { ...common, ...attributes }, text));
  }
  outline() {
    const [stroke, dashes] = [this.strokeStyle, this.dashes?.join(" ") || "none"];
    return { fill: "none", stroke, "stroke-width": this.lineWidth, "stroke-dasharray": dashes };
  }
  setLineDash = (dashes) => (this.dashes = dashes);
  beginPath = () => (this.d = "");
  closePath = () => (this.d += this.d && "Z");
  moveTo = (...point) => (this.d += `M${point}`);
  lineTo = (...point) => (this.d += `${this.d ? "L" : "M"}${point}`);
  quadraticCurveTo = (...points) => (this.d += `Q${points}`);
  stroke = () => this.add("path", { d: this.d, ...this.outline() });
  fill = () => this.add("path", { d: this.d, fill: this.fillStyle });
  fillRect = (x, y, width, height) => this.add("rect", { x, y, width, height, fill: this.fillStyle });
  strokeText = (text, x, y) => this.add("text", { x, y, style: `font:${this.font}`, ...this.outline() }, text);
  fillText = (text, x, y) => this.add("text", { x, y, style: `font:${this.font}`, fill: this.fillStyle }, text);
}

// A copy that looks the same without the page's style sheet.
function standalone(svg, attributes) {
  const copy = svg.cloneNode(true);
  const copies = copy.querySelectorAll("*");
  if (svg.isConnected) {
    svg.querySelectorAll("*").forEach((original, place) => {
      const style = getComputedStyle(original);
      for (const key of STYLES) copies[place].setAttribute(key, style.getPropertyValue(key));
    });
  }
  for (const [key, value] of Object.entries(attributes)) copy.setAttribute(key, value);
  return copy;
}

function picture(card) {
  const { width, height } = card.querySelector(".wb-area").getBoundingClientRect();
  const em = parseFloat(getComputedStyle(card).fontSize);
  const heading = { x: MARGIN, y: MARGIN + em, "font-size": em * 1.1, "font-weight": 650 };
  const parts = [element("text", heading, card.figure.title())];
  let [x, y] = [MARGIN, MARGIN + em * 1.8];
  for (const key of card.querySelectorAll(".wb-legend li")) {
    const room = key.offsetWidth + em * 1.5;
    if (x + room > width + MARGIN) [x, y] = [MARGIN, y + em * 1.4];
    parts.push(standalone(key.querySelector("svg"), { x, y, width: em, height: em }));
    const place = { x: x + em * 1.3, y: y + em * 0.85, "font-size": em * 0.9 };
    parts.push(element("text", place, key.textContent.trim()));
    x += room;
  }
  y += em * 1.6;
  parts.push(standalone(card.figure.picture(SvgPen), { x: MARGIN, y, width, height }));
  const size = { width: width + 2 * MARGIN, height: y + height + MARGIN };
  const paper = element("rect", { ...size, fill: "white" });
  const svg = element("svg", { ...size, "font-family": "system-ui, sans-serif" }, paper, ...parts);
  return new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
}

async function rasterised(svg) {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(svg) });
  await image.decode();
  const canvas = new OffscreenCanvas(image.width * 2, image.height * 2);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return canvas.convertToBlob();
}

async function save({ target, type }) {
  if (!target.matches?.(type === "click" ? "button[data-download]" : "select[data-download]")) return;
  const [card, form] = [target.closest(".wb-card"), target.dataset.download || target.value];
  target.value = "";
  let blob = form === "csv" ? new Blob([csv(card.figure.rows())]) : picture(card);
  if (form === "png") blob = await rasterised(blob);
  const name = card.figure.title().split(" (")[0].toLowerCase().replace(/\W+/g, "-");
  const link = { href: URL.createObjectURL(blob), download: `${name}.${form}` };
  Object.assign(document.createElement("a"), link).click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export default {
  mounted() {
    for (const type of ["click", "change"]) document.addEventListener(type, save);
  },
  beforeUnmount() {
    for (const type of ["click", "change"]) document.removeEventListener(type, save);
  },
};
</script>
