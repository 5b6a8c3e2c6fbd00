"use strict";
// Text reaches the page only as text nodes, so that nothing a person typed can become markup.

const TOKEN = new URLSearchParams(location.search).get("token");
const $ = id => document.getElementById(id);
const address = path => `${path}?token=${encodeURIComponent(TOKEN)}`;

/** GET, or POST if there is an order. A refusal throws the console's own words. */
async function request(path, order, timeoutMs = 15000) {
  const abort = new AbortController(), timer = setTimeout(() => abort.abort(), timeoutMs);
  const options = order ? {method: "POST", body: JSON.stringify(order)} : {};
  try {
    const reply = await fetch(address(path), {...options, signal: abort.signal}).catch(() => {
      throw new Error("The console does not answer.");
    });
    if (!reply.ok) throw new Error(await reply.text());
    return await reply.json();
  } finally {
    clearTimeout(timer);
  }
}

function element(name, className, ...children) {
  const made = Object.assign(document.createElement(name), {className});
  made.append(...children);
  return made;
}

/** Show a text, or hide its place if there is none. An unchanged text is left alone, for screen readers. */
function say(id, text) {
  if ($(id).textContent !== (text || "")) $(id).textContent = text || "";
  $(id).hidden = !text;
}

/** Rebuild a place only when its data changes: a link that is replaced under a finger loses the tap. */
function fill(id, data, build) {
  const key = JSON.stringify(data);
  if ($(id).filledFrom !== key) $(id).replaceChildren(...build(data));
  $(id).filledFrom = key;
}

const tone = verdict => ({"not safe": "fail"})[verdict.toLowerCase()] || verdict.toLowerCase().split(" ")[0];
const tag = verdict => element("span", `tag ${tone(verdict)}`, verdict);
const listed = details => Object.entries(details || {})
  .filter(([name]) => !["lab", "address"].includes(name)).map(([name, text]) => `${name}: ${text}`).join(" · ");

function links(run) {
  return Object.entries({"Report": "report.html", "CSV": "results.csv"}).map(([text, file]) => {
    const href = address(`runs/${encodeURIComponent(run)}/${file}`);
    const how = text === "Report" ? {target: "_blank"} : {download: `${run}-${file}`};
    return Object.assign(element("a", "", text), {href}, how);
  });
}
