// Stored text reaches the page only as text nodes, never as markup.

const form = document.querySelector("form");
const fields = form.elements;
const main = document.querySelector("main");
const status = document.querySelector("#status");
const keyBox = document.querySelector("#key input");

const SHORT_TEXT = 360; // characters that show before "more"
const MOST_TERMS = 6;
const LONGEST_BAR = 4; // rem
const TEXT_FIELDS = ["text", "contents", "content", "body", "passage", "abstract"];
let described = false;
let latest = 0; // an answer to an earlier search is dropped

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

const figure = (value) =>
  value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });
const sum = (terms, side) => terms.reduce((total, term) => total + term[side], 0);

async function call(path, body) {
  const headers = { "Content-Type": "application/json" };
  if (keyBox.value) headers.Authorization = `Bearer ${keyBox.value}`;
  const response = await fetch(path, { method: body ? "POST" : "GET", headers, body });
  if (response.status === 401) {
    keyBox.parentElement.hidden = false;
    keyBox.focus();
    throw new Error("Enter this server's API key.");
  }
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  const timing = /search;dur=([\d.]+)/.exec(response.headers.get("Server-Timing"));
  return { ...answer, ms: Number(timing?.[1]) };
}

async function describe() {
  const info = await call("info");
  document.querySelector("#about").textContent = `${info.name}: ${info.documents.toLocaleString("en")} documents`;
  fields.method.replaceChildren(...info.methods.map((method) => new Option(method)));
  fields.versus.length = 1;
  fields.versus.append(...info.methods.map((method) => new Option(method)));
  document.querySelector("#where").hidden = info.filter_fields.length === 0;
  fields.where.placeholder = `{"${info.filter_fields[0]}": …}  Fields: ${info.filter_fields.join(", ")}`;
  fields.k.max = Math.min(fields.k.max, info.limits.max_k);
  fields.k.value = Math.min(fields.k.value, fields.k.max);
  described = true;
}

// JSON is passed on as it was typed, since JavaScript would round a large integer.
function checkedJson(text, what) {
  try {
    JSON.parse(text);
    return text;
  } catch (error) {
    throw new Error(`The ${what} is not JSON: ${error.message}`);
  }
}

async function search(method) {
  const text = fields.q.value;
  const query = /^\s*\{\s*"/.test(text) ? checkedJson(text, "vector") : JSON.stringify(text);
  const where = checkedJson(fields.where.value.trim() || "null", "filter");
  const common = `"query":${query},"where":${where},"k":${Number(fields.k.value)},"method":"${method}"`;
  // Whichever method ran first would pay for filling the caches.
  if (fields.versus.value) await call("search", `{${common},"documents":false}`);
  return { method, ...(await call("search", `{${common},"terms":true}`)) };
}

function marked(text, terms) {
  const words = terms
    .filter(({ term, expands }) => /^[\p{L}\p{N}]{3,}$/u.test(term) && !expands.includes("document"))
    .map(({ term }) => term);
  if (words.length === 0) return [text];
  // A term may be a stem, or a word's first piece.
  const pattern = new RegExp(`(?<![\\p{L}\\p{N}])((?:${words.join("|")})[\\p{L}\\p{N}]*)`, "iu");
  return text.split(pattern).map((part, place) => (place % 2 ? element("mark", "", part) : part));
}

// Shows the `short` content of an element, and the `whole` on request.
function expandable(holder, short, whole, label) {
  const more = element("button", "more", label);
  more.addEventListener("click", () => {
    holder.replaceChildren(...whole());
    holder.closest(".hit").focus({ preventScroll: true });
  });
  holder.append(...short, holder.tagName === "UL" ? element("li", "", more) : more);
  return holder;
}

function textView(text, terms) {
  const holder = element("p", "text");
  holder.dir = "auto";
  if (text.length > SHORT_TEXT) {
    const start = text.slice(0, SHORT_TEXT).replace(/\s+\S{0,30}$/, "");
    return expandable(holder, marked(`${start} …`, terms), () => marked(text, terms), "more");
  }
  holder.append(...marked(text, terms));
  return holder;
}

// The server gives the matching words' places, in code points.
function passageView({ text, start, marks }) {
  const letters = [...text];
  const part = (from, to) => {
    const nodes = [from > 0 || start > 0 ? "… " : ""];
    let at = from;
    for (const [first, last] of marks.filter(([first, last]) => first >= from && last <= to)) {
      nodes.push(letters.slice(at, first).join(""), element("mark", "", letters.slice(first, last).join("")));
      at = last;
    }
    return [...nodes, letters.slice(at, to).join(""), to < letters.length ? " …" : ""];
  };
  const holder = element("p", "text passage");
  holder.dir = "auto";
  if (letters.length <= 1.2 * SHORT_TEXT) {
    holder.append(...part(0, letters.length));
    return holder;
  }
  // At first, show the stretch with the most different matches.
  const variety = (from) =>
    new Set(marks.filter(([a, b]) => a >= from && b <= from + SHORT_TEXT).map(([a, b]) => letters.slice(a, b).join("").toLowerCase())).size;
  const starts = marks.map(([first]) => Math.max(0, Math.min(first - SHORT_TEXT / 5, letters.length - SHORT_TEXT)));
  const best = starts.reduce((best, from) => (variety(from) > variety(best) ? from : best), 0);
  const atSpace = (at, step) => [...Array(20).keys()].map((n) => at + step * n).find((n) => !letters[n]?.trim()) ?? at;
  const short = part(Math.max(0, atSpace(best - 1, -1) + 1), atSpace(best + SHORT_TEXT, 1));
  return expandable(holder, short, () => part(0, letters.length), "more");
}

function termView({ term, learned, bm25, expands }, largest, total) {
  const bar = element("span", "bar");
  for (const [side, share] of Object.entries({ learned, bm25 })) {
    bar.appendChild(element("span", side)).style.width = `${(LONGEST_BAR * share) / largest}rem`;
  }
  const shares = [learned, bm25].filter(Boolean).map((share) => ((100 * share) / total).toFixed(1));
  const note = element("small", "", ` ${shares.join(" + ")}%`, ...expands.map((text) => ` +${text[0]}`));
  const view = element("li", expands.length ? "term expansion" : "term", element("bdi", "", term), note, bar);
  view.title = [`learned ${figure(learned)}, BM25 ${figure(bm25)}`, ...expands.map((text) => `added to the ${text}`)].join("; ");
  return view;
}

function termsView(terms, total) {
  const views = terms.map((term) => termView(term, terms[0].learned + terms[0].bm25, total));
  if (views.length <= MOST_TERMS) return element("ul", "terms", ...views);
  return expandable(element("ul", "terms"), views.slice(0, MOST_TERMS), () => views, `${views.length - MOST_TERMS} more`);
}

function hitView({ docid, score, terms, passage, document: record = {} }, place, other) {
  const title = typeof record.title === "string" ? record.title : "";
  const texts = [];
  const facts = title ? [docid] : [];
  for (const [name, value] of Object.entries(record)) {
    if (value === null || value === "" || (name === "title" && title) || (/id$|^docno$|^path$/i.test(name) && `${value}` === docid)) continue;
    if (typeof value === "string" && (TEXT_FIELDS.includes(name) || value.length > 100)) texts.push(value);
    else facts.push(`${name}: ${(typeof value === "string" ? value : JSON.stringify(value)).slice(0, 200)}`);
  }
  if (passage) facts.push(`characters ${passage.start.toLocaleString("en")} to ${passage.end.toLocaleString("en")}`);
  const [learned, bm25] = [sum(terms, "learned"), sum(terms, "bm25")];
  const percent = (share) => `${Math.round((100 * share) / (learned + bm25))}%`;
  if (terms.length) facts.push(`learned ${percent(learned)}, BM25 ${percent(bm25)}`);
  if (score < 0.999 * (learned + bm25)) facts.push(`a partial score, of ${figure(learned + bm25)}`);

  const there = other ? other.hits.findIndex((hit) => hit.docid === docid) : place;
  const difference = there < 0 ? `not found by ${other.method}` : there !== place && `rank ${there + 1} by ${other.method}`;
  const view = element(
    "li",
    there < 0 ? "hit only" : "hit",
    element("div", "head", element("h3", "", `${place + 1}. `, title || docid), element("span", "score", figure(score))),
    element("p", "facts", difference && element("span", "difference", `${difference} · `), facts.join(" · ")),
    ...(passage ? [passageView(passage)] : texts.map((text) => textView(text, terms))),
    termsView(terms, learned + bm25),
  );
  view.tabIndex = -1;
  return view;
}

function columnView(answer, other) {
  const heading = element("h2", "", `${answer.method} `, element("small", "", `${figure(answer.ms)} ms`));
  return element("section", "", heading, element("ol", "", ...answer.hits.map((hit, place) => hitView(hit, place, other))));
}

function summary([first, second]) {
  const count = (n) => `${n || "No"} ${n === 1 ? "hit" : "hits"}`;
  if (!second) return `${count(first.hits.length)}.`;
  const only = (a, b) => a.hits.filter((hit) => !b.hits.some((theirs) => theirs.docid === hit.docid)).length;
  const shared = first.hits.length - only(first, second);
  if (shared === first.hits.length && shared === second.hits.length) return `${count(shared)}, all found by both methods.`;
  return `${count(shared)} in common; ${only(first, second)} only by ${first.method}, and ${only(second, first)} only by ${second.method}.`;
}

// With `fromAddress`, the form is first set to the search that the address holds.
async function show(fromAddress) {
  const turn = ++latest;
  const answers = [];
  let problem = "";
  main.ariaBusy = "true";
  try {
    const first = !described;
    if (first) await describe();
    if (fromAddress && !first) form.reset();
    if (fromAddress || first) {
      for (const [name, value] of new URLSearchParams(location.search)) {
        const field = fields.namedItem(name);
        if (field && (fromAddress || name !== "q" || !field.value)) field.value = value;
      }
      if (!fields.method.value) fields.method.selectedIndex = 0;
    }
    if (fields.q.value.trim()) {
      const address = `?${new URLSearchParams([...new FormData(form)].filter(([, value]) => value))}`;
      if (!fromAddress && address !== location.search) history.pushState(null, "", address);
      for (const method of [fields.method.value, fields.versus.value].filter(Boolean)) answers.push(await search(method));
    }
  } catch (error) {
    problem = error.message;
    answers.length = 0;
  }
  if (turn !== latest) return;
  const warnings = new Set(answers.flatMap((answer) => answer.warnings ?? []));
  status.textContent = problem || (answers.length ? [summary(answers), ...warnings].join("\n") : "");
  status.className = problem ? "error" : "";
  main.replaceChildren(...answers.map((answer, place) => columnView(answer, answers[1 - place])));
  main.ariaBusy = "false";
  document.querySelector("footer").hidden = !main.querySelector(".hit");
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  show(false);
});
for (const select of [fields.method, fields.versus]) select.addEventListener("change", () => form.requestSubmit());
addEventListener("popstate", () => show(true));
addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const stops = [fields.q, ...main.querySelectorAll(".hit")];
  const at = stops.indexOf(event.target.closest(".hit") ?? event.target);
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const toQuery = event.key === "/" && !event.target.matches("input");
  const next = toQuery ? fields.q : step && at >= 0 && stops[at + step];
  if (!next) return;
  event.preventDefault();
  next.focus();
  if (toQuery) next.select();
});
show(true);
