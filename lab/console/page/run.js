"use strict";
// The run's progress, the pole voltages and the monitor's readings.

const POLES = {vp: "Vp, + to chassis", vn: "Vn, − to chassis", u: "Bus"};
const NAMES = {
  r: "R", r_uncorrected: "R uncorrected", rp: "Rp", rn: "Rn", cy: "Cy", u: "Bus", vp: "Vp", vn: "Vn",
  state: "State", lead_p_fault: "+ lead fault", lead_n_fault: "− lead fault",
};
const tile = (name, text) => element("div", "", element("dt", "", name), element("dd", "", text));
const named = signal => NAMES[signal] || signal.replaceAll("_", " ");

function showReadings(volts, monitor) {
  const shown = name => name in volts ? `${(Math.round(volts[name] * 10) / 10 + 0).toFixed(1)} V` : "?";
  fill("volts", volts, () => Object.entries(POLES).map(([name, label]) => tile(label, shown(name))));
  $("monitor").hidden = !monitor.length;
  fill("readings", monitor.filter(row => !row.flag), rows => rows.map(row => tile(named(row.name), row.text)));
  fill("flags", monitor.filter(row => row.flag), rows => rows.map(({name, text}) =>
    element("span", `tag ${{ON: "fail", off: "info"}[text] || ""}`, `${named(name)}: ${text}`)));
}

function whereabouts(run, stopping) {
  const counts = Object.entries(run.counts || {}).map(([verdict, count]) => `${count} ${verdict}`);
  const left = run.left_s ? `about ${run.left_s < 90 ? `${run.left_s} s` : `${Math.round(run.left_s / 60)} min`} left` : "";
  const saving = run.done === run.total ? "Writing the report" : "";
  const now = run.verdict ? "" : stopping ? "Stopping" : saving || (run.point ? `Now ${run.point}` : "Connecting");
  return [`${run.done} of ${run.total} points${counts.length ? ` (${counts.join(", ")})` : ""}`, left, now];
}

function showRun(run, stopping) {
  $("run").hidden = !run;
  if (!run) return;
  say("title", run.title);
  say("verdict", run.verdict);
  $("verdict").className = `tag ${tone(run.verdict || "")}`;
  say("details", listed(run.details));
  Object.assign($("bar"), {max: run.total, value: run.done, hidden: Boolean(run.verdict)});
  fill("place", whereabouts(run, stopping), ([done, left, now]) =>
    [element("b", "", done), left && `, ${left}`, element("div", "", now)]);
  say("message", run.message);
  fill("files", run.report || "", folder => folder ? links(folder) : []);
  fill("points", run.points || [], points => points.map(point => element(
    "li", "", tag(point.verdict), element("span", "grow", point.id),
    ...point.remarks.map(text => element("span", "remark", text)))));
}
