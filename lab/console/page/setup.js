"use strict";
// The form for a new run, and the past runs.

const order = $("order"), fields = order.elements;
const KEPT = ["plan", "operator", "serial", "firmware", "notes"];
let plans = [];

function describePlan() {
  const plan = plans.find(own => own.key === fields.plan.value) || {problem: "There is no plan."};
  const points = `${plan.points} point${plan.points === 1 ? "" : "s"}`;
  say("about", plan.problem || `${plan.title}. ${points}.`);
  $("about").className = `whole ${plan.problem ? "problem" : "quiet"}`;
  const volts = plan.highest_v ? `up to ${plan.highest_v} V` : "high voltage";
  say("claim", `The device is wired, and the rack is ready for ${volts}.`);
  $("start").disabled = Boolean(plan.problem);
  fields.confirmed.checked = false;
}

function pastRun(run) {
  if (run.problem) return element("li", "", tag(run.verdict), element("span", "grow", run.problem));
  const started = new Date(run.started).toLocaleString([], {dateStyle: "medium", timeStyle: "short"});
  const about = element("span", "grow", element("b", "", run.plan), ` ${started} `,
                        run.simulated ? tag("SIMULATED") : "", element("div", "quiet", listed(run.details)));
  return element("li", "", tag(run.verdict), about, element("span", "links", ...links(run.name)));
}

async function loadLists() {
  const lists = await request("lists");
  plans = lists.plans;
  fields.plan.replaceChildren(...plans.map(plan => new Option(plan.label, plan.key)));
  if (plans.some(plan => plan.key === sessionStorage.plan)) fields.plan.value = sessionStorage.plan;
  describePlan();
  $("late").hidden = !(fields.overdue.required = lists.overdue.length > 0);
  say("overdue", `Overdue: ${lists.overdue.join("; ")}. Your reason for going ahead`);
  fill("runs", lists.runs, runs => runs.length ? runs.map(pastRun) : [element("li", "quiet", "None yet.")]);
}

for (const name of KEPT) {
  fields[name].value = sessionStorage[name] || "";
  fields[name].addEventListener("input", () => sessionStorage[name] = fields[name].value);
}
fields.plan.addEventListener("change", describePlan);

order.addEventListener("submit", event => {
  event.preventDefault();
  const typed = {...Object.fromEntries(new FormData(order)), confirmed: fields.confirmed.checked};
  fields.confirmed.checked = false;  // each run is confirmed anew
  say("start-problem", "");
  request("start", typed).then(() => scrollTo(0, 0), error => say("start-problem", error.message));
});
