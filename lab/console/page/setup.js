"use strict";
// The form for a new run, and the past runs.

const order = $("order"), fields = order.elements;
const KEPT = ["plan", "operator", "serial", "firmware", "customer", "ambient", "notes"];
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
  about.prepend(tag(run.verdict), " ");
  return element("li", "", about, element("span", "links", ...links(run.name)));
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

// The question is part of the page: a browser's dialog would block STOP and freeze the banner.
function askUnnamed(question) {
  say("unnamed-question", question);
  $("unnamed").hidden = !question;
  $("start").hidden = Boolean(question);
  if (question) $("unnamed").scrollIntoView({block: "nearest"});
  // The second half of a double tap on Start must not answer it.
  $("start-unnamed").disabled = true;
  setTimeout(() => $("start-unnamed").disabled = false, DOUBLE_TAP_MS);
}

async function start(unnamed) {
  const typed = {...Object.fromEntries(new FormData(order)), confirmed: fields.confirmed.checked, unnamed};
  fields.confirmed.checked = false;  // each run is confirmed anew
  say("start-problem", "");
  askUnnamed("");
  try {
    const {question} = await request("start", typed);
    fields.confirmed.checked = Boolean(question);
    question ? askUnnamed(question) : scrollTo(0, 0);
  } catch (error) {
    say("start-problem", error.message);
    $("start-problem").scrollIntoView({block: "nearest"});
  }
}

order.addEventListener("submit", event => {
  event.preventDefault();
  start(false);
});
order.addEventListener("input", () => askUnnamed(""));
$("start-unnamed").addEventListener("click", () => start(true));
$("fill-in").addEventListener("click", () => {
  askUnnamed("");
  (fields.operator.value.trim() ? fields.serial : fields.operator).focus();
});
