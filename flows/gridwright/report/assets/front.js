"use strict";
// Ranks the front as the decision service does: the same memberships, rules and tie-break.
const data = JSON.parse(document.getElementById("front-data").textContent);
const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((total, value) => total + value, 0);

// By plan and objective: 0 at the worst value and 1 at the best, not yet clipped.
const ends = data.objectives.map(({ sign, best, worst }, k) => {
  const costs = data.plans.map((plan) => sign * plan.values[k]);
  return [
    best === null ? Math.min(...costs) : sign * best,
    worst === null ? Math.max(...costs) : sign * worst,
  ];
});
const progress = data.plans.map((plan) =>
  ends.map(([best, worst], k) => {
    const cost = data.objectives[k].sign * plan.values[k];
    return worst > best ? (worst - cost) / (worst - best) : Number(cost <= best);
  }),
);

const weighted = (memberships, weights) =>
  sum(memberships.map((m, k) => m * weights[k])) / (sum(weights) || 1);
const rules = {
  fuzzy_sum: { key: "weight", score: weighted },
  weighted_sum: { key: "weight", score: weighted },
  max_min: { score: (memberships) => Math.min(...memberships) },
  reference: {
    key: "reference",
    score: (memberships, levels) =>
      1 - sum(memberships.map((m, k) => Math.abs(m - levels[k]) ** data.norm)) ** (1 / data.norm),
  },
};

let preferences;
let picked;

function pick() {
  const rule = rules[byId("rule").value];
  const settings = preferences.map((own) => own[rule.key]);
  const fitness = progress.map(
    (row) =>
      rule.score(row.map((value) => Math.min(Math.max(value, 0), 1)), settings) +
      1e-6 * Math.atan(row[0]),
  );
  picked = data.plans[fitness.indexOf(Math.max(...fitness))].id;
  show(picked);
}

function fill(id, rows) {
  const body = byId(id).tBodies[0];
  body.replaceChildren();
  for (const cells of rows) {
    const row = body.insertRow();
    for (const text of cells) row.insertCell().textContent = text;
  }
}

function show(id) {
  const plan = data.plans.find((own) => own.id === id);
  for (const dot of document.querySelectorAll("circle.plan")) {
    const own = Number(dot.dataset.plan);
    dot.classList.toggle("picked", own === picked);
    dot.classList.toggle("shown", own === id);
    if (own === id || own === picked) dot.parentNode.append(dot);
  }
  byId("shown").value = id;
  byId("plan").firstElementChild.textContent =
    `Plan ${id}` +
    (id === data.chosen ? ", the plan of this report" : "") +
    (id === picked && id !== data.chosen ? ", the pick of these preferences" : "");
  fill("builds", plan.builds.length ? plan.builds : [["Nothing", "", "", ""]]);
  fill("figures", plan.figures);
}

function slider(own, key) {
  const label = document.createElement("label");
  const words = label.appendChild(document.createElement("span"));
  const input = label.appendChild(document.createElement("input"));
  const max = key === "weight" ? Math.max(5, ...data.objectives.map((o) => o.weight)) : 1;
  Object.assign(input, { type: "range", min: 0, max, step: key === "weight" ? 0.1 : 0.01 });
  input.value = own[key];
  const describe = () => (words.textContent = `${own.label}: ${own[key]}`);
  input.addEventListener("input", () => {
    own[key] = Number(input.value);
    describe();
    pick();
  });
  describe();
  return label;
}

function changeRule() {
  const { key } = rules[byId("rule").value];
  byId("sliders").replaceChildren(...(key ? preferences.map((own) => slider(own, key)) : []));
  pick();
}

function restore() {
  preferences = structuredClone(data.objectives);
  byId("rule").value = data.rule;
  changeRule();
  show(data.chosen);
}

byId("rule").addEventListener("change", changeRule);
byId("shown").addEventListener("change", (event) => show(Number(event.target.value)));
byId("restore").addEventListener("click", restore);
byId("front").addEventListener("click", ({ target }) => {
  if (target.dataset.plan) show(Number(target.dataset.plan));
});
restore();
