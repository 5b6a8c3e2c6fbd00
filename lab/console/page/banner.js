"use strict";
// The banner and STOP.

function showBanner({state, text}) {
  document.body.dataset.state = state;
  say("state", state);
  say("meaning", text);
  document.title = `${state}${$("simulated").hidden ? "" : " (simulated)"}: imdlab console`;
}

async function stop() {
  $("stop").classList.add("stopping");
  $("stop-failed").hidden = await request("stop", {}, 2000).then(() => true, () => false);
}

// A finger that slides makes no click, so the touch itself stops. A click with no pointer is the keyboard's.
$("stop").addEventListener("pointerdown", stop);
$("stop").addEventListener("click", event => event.detail || stop());
