"use strict";
// The run's progress and its verdicts so far.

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
  $("place").hidden = Boolean(run.verdict);
  say("message", run.message);
  fill("warnings", run.warnings || [], texts => texts.map(text => element("p", "warning", `Warning: ${text}.`)));
  fill("files", run.report || "", folder => folder ? links(folder) : []);
  fill("points", run.points || [], points => points.map(point => element(
    "li", "", tag(point.verdict), element("span", "grow", point.id),
    ...point.remarks.map(text => element("span", "remark", text)))));
}
