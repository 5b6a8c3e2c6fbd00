"use strict";
// The pole voltages, what the rack applies, and the monitor's readings beside what they should be.

const POLES = {vp: "Vp, + to chassis", vn: "Vn, − to chassis", u: "Bus"};
const tile = (name, text) => element("div", "", element("dt", "", name), element("dd", "", text));

function readingRow({label, text, should, off_by}) {
  return element("tr", "", element("th", "", label), ...[text, should, off_by].map(cell => element("td", "", cell)));
}

function flagTag({label, text, should}) {
  const differs = should && should !== text ? `, should be ${should}` : "";
  return element("span", `tag ${differs ? "" : {ON: "fail", off: "info"}[text] || ""}`, `${label}: ${text}${differs}`);
}

function showBench({volts, applied, monitor, dut}) {
  const shown = name => name in volts ? `${(Math.round(volts[name] * 10) / 10 + 0).toFixed(1)} V` : "?";
  fill("volts", volts, () => Object.entries(POLES).map(([name, label]) => tile(label, shown(name))));

  $("applied").hidden = !applied;
  fill("parts", applied?.parts || {}, parts => Object.entries(parts).map(([name, text]) => tile(name, text)));
  say("fault", applied?.fault ? `Fault: ${applied.fault}` : "No fault");
  $("fault").classList.toggle("in", Boolean(applied?.fault));

  $("monitor").hidden = !monitor.length;
  say("dut", dut || "Monitor");
  fill("readings", monitor.filter(row => !row.flag), rows => rows.map(readingRow));
  fill("flags", monitor.filter(row => row.flag), rows => rows.map(flagTag));
}
