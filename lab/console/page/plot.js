"use strict";
// The pole voltages over the last seconds, with a lane below them for the fault and for each flag.

const MARGIN = {left: 62, right: 14, top: 20, bottom: 4};
const LANES = ["fault", "warning", "alarm"], LANE_PX = 17, LETTER_PX = 7.5;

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

function timeAxis(width, windowS) {
  const right = width - MARGIN.right, stepS = roundStep(windowS, width / 80), ticks = [];
  for (let seconds = 0; seconds >= -windowS; seconds -= stepS) ticks.push(seconds);
  const x = seconds => +(right + Math.max(seconds / windowS, -1) * (right - MARGIN.left)).toFixed(1);
  return {windowS, right, ticks, x};
}

function plot(svg, title, lines, marks, {windowS, right, ticks, x}) {
  const bottom = svg.getBoundingClientRect().height - MARGIN.bottom, tall = Math.max(bottom - MARGIN.top, 1);
  const visible = own => own.map(line => line.filter(([seconds]) => seconds >= -windowS));
  const drawn = {measured: visible(lines.measured), theory: visible(lines.theory)};
  const volts = Object.values(drawn).flat(2).map(point => point[1]);
  const [least, most] = volts.length ? [Math.min(...volts), Math.max(...volts)] : [0, 0];
  const pad = Math.max((most - least) * 0.08, (10 - (most - least)) / 2);  // noise must not fill the plot
  const [low, high] = [least - pad, most + pad];
  const y = value => (bottom - (value - low) / (high - low) * tall).toFixed(1);

  const parts = [shape("text", {x: 0, y: 13, "font-weight": 700}, title)];
  for (const {lane, from_s, to_s} of marks) {
    const size = {x: x(from_s), width: x(to_s) - x(from_s), y: MARGIN.top, height: tall};
    if (lane === "fault") parts.push(shape("rect", {class: "fault shade", ...size}));
    if (from_s > -windowS) parts.push(shape("path", {class: `${lane} onset`, d: `M${size.x} ${size.y}v${tall}`}));
  }
  const stepV = roundStep(high - low, Math.min(Math.max(tall / 20, 2.5), 6));
  for (let value = Math.ceil(low / stepV) * stepV; value <= high; value += stepV) {
    parts.push(shape("line", {x1: MARGIN.left, x2: right, y1: y(value), y2: y(value)}));
    parts.push(shape("text", {x: MARGIN.left - 6, y: y(value), dy: 4, "text-anchor": "end"}, value));
  }
  parts.push(...ticks.map(seconds => shape("line", {x1: x(seconds), x2: x(seconds), y1: MARGIN.top, y2: bottom})));
  Object.entries(drawn).forEach(([kind, own], place) => {
    const d = own.flatMap(line => line.map(([s, v], at) => `${at ? "L" : "M"}${x(s)} ${y(v)}`)).join("");
    const keyX = right - 78 - place * 116;
    parts.push(shape("path", {class: kind, "data-line": kind, d}));
    if (d) parts.push(shape("path", {class: kind, d: `M${keyX - 24} 9h28`}), shape("text", {x: keyX + 10, y: 13}, kind));
  });
  svg.replaceChildren(...parts);
}

function plotLanes(svg, marks, {right, ticks, x}) {
  const top = lane => 2 + LANES.indexOf(lane) * (LANE_PX + 2);
  const parts = LANES.flatMap(lane => [
    shape("rect", {class: "lane", x: MARGIN.left, width: right - MARGIN.left, y: top(lane), height: LANE_PX}),
    shape("text", {x: MARGIN.left - 6, y: top(lane) + 13, "text-anchor": "end"}, lane),
  ]);
  for (const {lane, text, from_s, to_s} of marks) {
    const width = Math.max(x(to_s) - x(from_s), 2);
    parts.push(shape("rect", {class: lane, "data-mark": lane, x: x(from_s), width, y: top(lane), height: LANE_PX}));
    if (width > LETTER_PX * text.length + 8) parts.push(shape("text", {class: `on-${lane}`, x: x(from_s) + 5, y: top(lane) + 13}, text));
  }
  const below = top("alarm") + LANE_PX + 14;
  parts.push(...ticks.map(seconds => shape("text", {x: x(seconds), y: below, "text-anchor": "middle"}, `${seconds} s`)));
  svg.replaceChildren(...parts);
}

function showPlots({vp, vn, marks, window_s}) {
  const axis = timeAxis($("vp").getBoundingClientRect().width, window_s);
  plot($("vp"), "Vp (V)", vp, marks, axis);
  plot($("vn"), "Vn (V)", vn, marks, axis);
  plotLanes($("marks"), marks, axis);
}
