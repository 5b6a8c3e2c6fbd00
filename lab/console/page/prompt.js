"use strict";
// The runner's prompt, and its answer.

const DOUBLE_TAP_MS = 600;
let shownPrompt = null, arming = 0;

function showPrompt(prompt) {
  $("prompt").hidden = !prompt;
  if (!prompt || prompt.number === shownPrompt) return;
  shownPrompt = prompt.number;
  say("question", prompt.text);
  say("answer", prompt.unit ? "Enter" : "Confirm");
  say("answer-problem", "");
  const placeholder = `Reading, in ${prompt.unit.replace("ohm", "Ω")}`;
  Object.assign($("reading"), {value: "", hidden: !prompt.unit, placeholder});
  if (prompt.unit) $("reading").focus();
  // The second half of a double tap must not confirm a prompt that nobody has read.
  $("answer").disabled = true;
  clearTimeout(arming);
  arming = setTimeout(() => $("answer").disabled = false, DOUBLE_TAP_MS);
}

$("prompt").addEventListener("submit", event => {
  event.preventDefault();
  const number = shownPrompt;
  request("answer", {number, text: $("reading").value})
    .catch(error => number === shownPrompt && say("answer-problem", error.message));
});
