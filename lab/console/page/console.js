"use strict";
// Ask for the whole state, show it, and ask again. The page keeps nothing that the runner needs.

const POLL_MS = 250, STALE_MS = 2000;
let askedAt = -Infinity, listedFor = null;

function showLost(cause) {
  showBanner({state: "UNKNOWN", text: `${cause} Treat the bench as live.`});
  showPrompt(null);
  showBench({volts: {}, monitor: []});
}

function show(state) {
  $("simulated").hidden = !state.simulated;
  showBanner(state.banner);
  $("stop").classList.toggle("stopping", state.stopping);
  say("bench", state.bench);
  say("problem", state.problem);
  showPrompt(state.prompt);
  document.body.classList.toggle("running", state.running);
  // A run stands beside the plots while it is going, and then makes way for the next one's form.
  const column = $(state.running ? "work" : "live");
  if ($("run").parentElement !== column) column.append($("run"));
  $("setup").hidden = state.running;
  showRun(state.run, state.stopping);
  showBench(state);
  showPlots(state.waveform);
  const phase = `${state.running} ${state.run?.report} ${state.run?.verdict}`;
  if (phase !== listedFor) loadLists().catch(() => listedFor = null);
  listedFor = phase;
}

// A state is as old as its request. The wall clock goes on while a tablet sleeps, but it can be set back.
const isFresh = since => Math.abs(Date.now() - since) < STALE_MS;

function checkAge() {
  if (!isFresh(askedAt) && document.body.dataset.state !== "UNKNOWN") showLost("The console has fallen silent.");
}

async function poll() {
  const now = Date.now();
  try {
    const state = await request("state", null, 5 * STALE_MS);
    if (isFresh(now)) {
      askedAt = now;
      show(state);
    }
  } catch (error) {
    showLost(error.message);
  }
  setTimeout(poll, POLL_MS);
}

setInterval(checkAge, 100);
document.addEventListener("visibilitychange", checkAge);
poll();
