"use strict";
// One pole's voltage over the last seconds.

const MARGIN = {left: 52, right: 14, top: 24, bottom: 20};

function shape(name, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.textContent = text;
  return made;
}

/** A step of 1, 2 or 5 times a power of ten that cuts a span into at most `most` parts. */
function roundStep(span, most) {
  const power = 10 ** Math.floor(Math.log10(span / most));
  return [1, 2, 5, 10].map(factor => factor * power).find(step => span / step <= most);
}

function plot(svg, title, lines, windowS) {
  const {width, height} = svg.getBoundingClientRect();
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const visible = own => own.map(line => line.filter(([seconds]) => seconds >= -windowS));
  const drawn = {measured: visible(lines.measured), theory: visible(lines.theory)};
  const volts = Object.values(drawn).flat(2).map(point => point[1]);
  const [least, most] = volts.length ? [Math.min(...volts), Math.max(...volts)] : [0, 0];
  const pad = Math.max((most - least) * 0.08, (10 - (most - least)) / 2);  // noise must not fill the plot
  const [low, high] = [least - pad, most + pad];
  const x = seconds => (right + seconds / windowS * (right - MARGIN.left)).toFixed(1);
  const y = value => (bottom - (value - low) / (high - low) * (bottom - MARGIN.top)).toFixed(1);

  const parts = [shape("text", {x: 0, y: 14, "font-weight": 700}, title)];
  const stepV = roundStep(high - low, 5), stepS = roundStep(windowS, width / 80);
  for (let value = Math.ceil(low / stepV) * stepV; value <= high; value += stepV) {
    parts.push(shape("line", {x1: MARGIN.left, x2: right, y1: y(value), y2: y(value)}));
    parts.push(shape("text", {x: MARGIN.left - 6, y: y(value), dy: 4, "text-anchor": "end"}, value));
  }
  for (let seconds = 0; seconds >= -windowS; seconds -= stepS) {
    parts.push(shape("line", {x1: x(seconds), x2: x(seconds), y1: MARGIN.top, y2: bottom}));
    parts.push(shape("text", {x: x(seconds), y: height - 4, "text-anchor": "middle"}, `${seconds} s`));
  }
  Object.entries(drawn).forEach(([kind, own], place) => {
    const d = own.flatMap(line => line.map(([s, v], at) => `${at ? "L" : "M"}${x(s)} ${y(v)}`)).join("");
    const keyX = right - 194 + place * 116;
    parts.push(shape("path", {class: kind, "data-line": kind, d}));
    parts.push(shape("path", {class: kind, d: `M${keyX} 10h28`}), shape("text", {x: keyX + 34, y: 14}, kind));
  });
  svg.replaceChildren(...parts);
}
