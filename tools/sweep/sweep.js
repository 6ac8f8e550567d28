// The page of `memtide sweep`: `data` is what --json prints.
"use strict";

(() => {
  const unique = (values) => [...new Set(values)];
  const policies = unique(data.rows.map((row) => row.policy));
  const settings = unique(data.rows.map((row) => row.setting));
  const byName = new Map(data.rows.map((row) => [`${row.policy}\n${row.setting}`, row]));
  const has = (key) => data.rows.some((row) => row[key] !== undefined);
  const failures = data.runs.filter((run) => run.status !== "ok");
  const accuracy = data.rows.some((row) => row.accuracy === "estimate") ? "estimate" : undefined;
  const ratio = (value) => value.toFixed(3);

  function series(policy, index) {
    const colour = page.colours[index % page.colours.length];
    return { label: policy, backgroundColor: colour, borderColor: colour };
  }

  function bars(title, note, key, format) {
    if (!has(key)) return;
    const datasets = policies.map((policy, index) => ({
      ...series(policy, index), data: settings.map((setting) => byName.get(`${policy}\n${setting}`)?.[key] ?? null),
    }));
    const heightPixels = Math.min(80 + settings.length * (14 + 9 * policies.length), 8000);
    page.chart(page.section(title, { note, accuracy, half: true }), title, Math.max(heightPixels, 200), {
      type: "bar",
      data: { labels: settings, datasets },
      options: {
        indexAxis: "y",
        scales: { x: { beginAtZero: true, ticks: { callback: format } } },
        plugins: { tooltip: { callbacks: { label: (item) => `${item.dataset.label}: ${format(item.raw)}` } } },
      },
    });
  }

  function curve() {
    const rows = data.rows.filter((row) => row.capacity_pages && row.faults !== undefined);
    if (unique(rows.map((row) => row.capacity_pages)).length < 2) return;
    const points = (policy) => rows.filter((row) => row.policy === policy)
      .map((row) => ({ x: row.capacity_pages / 256, y: row.faults })).sort((a, b) => a.x - b.x);
    const title = "Faults against a constant capacity";
    page.chart(page.section(title, { accuracy }), title, 320, {
      type: "scatter",
      data: { datasets: policies.map((policy, i) => ({ ...series(policy, i), showLine: true, data: points(policy) })) },
      options: {
        scales: { x: { title: { display: true, text: "capacity (MiB)" } },
                  y: { beginAtZero: true, ticks: { callback: page.short } } },
      },
    });
  }

  function table() {
    const figure = (title, key, format) => has(key) ?
      [{ title, kind: "number", value: (row) => row[key] === undefined ? "" : format(row[key]) }] : [];
    const spread = (row) => row.good_runs > 1 ? `${page.count(row.min_faults)} to ${page.count(row.max_faults)}` : "";
    const range = ({ faults_low: low, faults_high: high }) => low === undefined ? "" :
      `${page.count(low)} ${high === null ? "or more" : `to ${page.count(high)}`}`;
    const note = (row) => row.status !== "ok" ? `${row.status}: ${row.message}` :
      `${row.accuracy ?? ""}${row.below_window ? ", below the window" : ""}`;
    page.table(page.section("All cells", { note: "Figures are medians of the repeats." }), [
      { title: "capacity", kind: "code", value: (row) => row.setting },
      { title: "policy", kind: "code", value: (row) => row.policy },
      ...figure("faults", "faults", page.count),
      ...(data.runs.length > data.rows.length ? [{ title: "range", kind: "number", value: spread }] : []),
      ...(has("faults_low") ? [{ title: "live range", kind: "number", value: range }] : []),
      ...figure("to best", "ratio_to_best", ratio),
      ...figure("to LFD", "ratio_to_lfd", ratio),
      ...figure("soft faults", "soft_faults", page.count),
      ...figure("time", "wall_seconds", page.duration),
      ...figure("slowdown", "slowdown", (times) => `${times.toFixed(1)}×`),
      { title: "note", value: note },
    ], data.rows);
  }

  function outputTile() {
    const differs = failures.some((run) => run.status === "differs");
    return { name: "Output", value: !data.output_checked ? "not checked" : differs ? "differs" : "the same",
             note: "against a run without memtide" };
  }

  page.header("sweep", data.command ?? data.log);
  if (failures.length) page.warning(`${failures.length} of ${data.runs.length} runs have no result; the table says why.`);
  if (has("below_window")) page.warning("Some capacities are below the log's window, where a replay means nothing.");
  if (accuracy)
    page.warning(has("faults_low") ? "A policy is better than another only where their ranges in the table do not meet." :
      "These estimates rank no policies: record with 'memtide run --trace FILE', and add --live.");
  page.tiles([
    { name: "Peak", value: page.size(data.peak_bytes), note: "what 100% stands for" },
    { name: "Runs", value: page.count(data.runs.length), note: `${policies.length} policies, ${settings.length} capacities` },
    ...(data.native_seconds ? [{ name: "Native time", value: page.duration(data.native_seconds), note: "one run" }] : []),
    ...("command" in data ? [outputTile()] : []),
  ]);
  bars("Faults", "First touches and refaults.", "faults", page.short);
  if (has("ratio_to_lfd")) bars("Distance from LFD", "Faults over those of the optimal policy.", "ratio_to_lfd", ratio);
  bars("Time", "The whole run.", "wall_seconds", page.duration);
  curve();
  table();
})();
