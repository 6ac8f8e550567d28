// The page of `memtide size`: `data` is what --stats writes.
"use strict";

(() => {
  const [BLUE, ORANGE] = page.colours;
  const MIB = 1 << 20;
  const line = (label, colour, points, more) =>
    ({ label, data: points, showLine: true, pointRadius: 0, borderColor: colour, backgroundColor: colour, ...more });
  const along = (key) => data.curve.map((point) => ({ x: point.capacity_bytes / MIB, y: point[key] }));
  const axis = (text, more) => ({ beginAtZero: true, title: { display: true, text }, ...more });

  function plot(title, note, datasets, x, y) {
    page.chart(page.section(title, { note, accuracy: "estimate" }), title, 280, {
      type: "scatter", data: { datasets },
      options: { interaction: { mode: "nearest", axis: "x", intersect: false }, scales: { x, y },
                 plugins: { legend: { labels: { filter: ({ text }) => text } } } },
    });
  }

  page.header("size", data.command);
  if (data.unpaged_programs) page.warning(`${data.unpaged_programs} programs could not be paged, and are left out.`);
  page.tiles([
    { name: "Peak", value: page.size(data.peak_paged_bytes), note: `one page in ${data.sampled_one_in} was watched` },
    ...data.thresholds.map(({ slowdown, capacity_bytes: bytes }) => ({
      name: `${Math.round(100 * (slowdown - 1))}% slower below`, accuracy: "estimate",
      value: bytes === null ? `< ${page.size(data.curve[0].capacity_bytes)}` : page.size(bytes),
      note: `at ${page.duration(data.refault_seconds)} a refault` })),
  ]);
  plot("Faults", "First touches and refaults under 'memtide run' with default options.", [
    line("faults", BLUE, along("faults")),
    line("", `${BLUE}33`, along("faults_low"), { borderWidth: 0 }),
    line("range", `${BLUE}33`, along("faults_high"), { borderWidth: 0, fill: "-1" }),
  ], axis("capacity (MiB)"), axis("faults", { ticks: { callback: page.short } }));
  plot("Slowdown", `Against ${page.duration(data.ample_seconds)} with memory to spare.`,
    [line("slowdown", ORANGE, along("slowdown"))], axis("capacity (MiB)"), axis("times as long"));
  const slice = data.wall_seconds / data.working_set.length;
  const overTime = (key) => data.working_set.map((each, i) => ({ x: (i + 0.5) * slice, y: each[key] / MIB }));
  plot("Working set", `The memory touched in each ${page.duration(slice)} of the run.`,
    [line("touched", BLUE, overTime("touched_bytes")), line("in use", ORANGE, overTime("paged_bytes"))],
    axis("seconds"), axis("MiB"));
})();
