// The page of `memtide report --html`. `data` is the object of `--json --full`, with "heat" and "flame".
const [BLUE, ORANGE, GREEN, PURPLE] = page.colours;
const GREY = "#8c99a6";
const { totals, timeline, replay, accuracy, run } = data;
const sliceCount = timeline.refaults.length;
const sliceSeconds = (timeline.to_seconds - timeline.from_seconds) / sliceCount || 1e-9;
const wholeRun = data.filter ? " This is for the whole run, without the filter." : "";
const weighsTime = data.weight === "stall";
const weightOf = (costs) => weighsTime ? costs.stall_seconds : costs[data.weight];
const chain = (names) => names.join(" ← ");

// An axis of bytes whose ticks are round in the unit that they are shown in.
function sizeAxis(spanBytes) {
  const step = 2 ** Math.max(12, Math.ceil(Math.log2(spanBytes / 6)));
  const ticks = Array.from({ length: Math.floor(spanBytes / step) + 1 }, (_, i) => ({ value: i * step }));
  return { type: "linear", min: 0, max: spanBytes, ticks: { callback: page.size },
    afterBuildTicks(axis) { axis.ticks = ticks; } };
}

function drawHeading() {
  const window = run.window_mode !== "fixed" ? run.window_mode :
    run.window_bytes ? page.size(run.window_bytes) : `${100 * run.window_share}%`;
  const facts = [`policy ${run.policy}`, `window ${window}`, `store ${run.store}`, run.readahead && "readahead",
    `${page.count(totals.processes)} process${totals.processes === 1 ? "" : "es"}`,
    page.duration(totals.wall_seconds), data.filter && `only ${data.filter}`];
  page.header(run.command, facts.filter(Boolean).join(" · "));
  if (!data.complete)
    page.warning("This log is incomplete: its run was killed or is still going, or the file is cut or damaged. " +
      "The figures are for the part that could be read.");
  if (data.not_paged)
    page.warning(`Resident outside the capacity: ${data.not_paged.text}.` +
      (data.not_paged.bounded_little ? " The capacity bounded next to nothing." : ""));
}

function drawTiles() {
  const capacities = [...new Set([totals.min_capacity_bytes, totals.max_capacity_bytes])].map(page.size);
  const tiles = [
    { name: "Faults", accuracy: accuracy.counts, value: page.count(totals.faults),
      note: `${page.count(totals.refaults)} of them refaults` },
    { name: "Time stalled", accuracy: accuracy.stalls, value: `≥ ${page.duration(totals.stall_seconds)}`,
      note: `p50 ${page.duration(data.stalls.p50_seconds)}, ` +
        `p99 ${page.duration(data.stalls.p99_seconds)}` },
    { name: "Peak resident", accuracy: accuracy.resident, value: page.size(totals.peak_resident_bytes),
      note: `capacity ${capacities.join(" to ")}` },
  ];
  for (const [name, count] of Object.entries(totals.policy_counters ?? {}))
    tiles.push({ name, accuracy: accuracy.counts, value: page.count(count), note: "counted by the policy" });
  const scope = data.filter ? "whole run; " : "";
  if (replay?.lfd_faults)
    tiles.push({ name: "Against LFD", accuracy: accuracy.lfd,
      value: `${(replay.faults / replay.lfd_faults).toFixed(2)}×`,
      note: `${scope}at best ${page.count(replay.lfd_faults)} faults` });
  if (replay?.tenth_refaults_bytes)
    tiles.push({ name: "Refaults −90%", accuracy: accuracy.curve,
      value: `in ${page.size(replay.tenth_refaults_bytes)}`,
      note: `${scope}none in ${page.size(replay.enough_bytes)}` });
  else if (replay?.refaults)
    tiles.push({ name: "Refaults stop at", accuracy: accuracy.curve, value: page.size(replay.enough_bytes),
      note: `${scope}constant capacity, LRU` });
  page.tiles(tiles);
}

const phaseMarks = (named) => ({
  id: "phases",
  afterDatasetsDraw({ ctx, chartArea, scales }) {
    let freeFrom = 0;
    ctx.save();
    ctx.setLineDash([3, 3]);
    ctx.strokeStyle = GREY;
    ctx.fillStyle = page.theme("--ink");
    for (const mark of data.marks) {
      const x = scales.x.getPixelForValue(mark.seconds);
      if (x < chartArea.left || x > chartArea.right) continue;
      ctx.beginPath();
      ctx.moveTo(x, chartArea.top);
      ctx.lineTo(x, chartArea.bottom);
      ctx.stroke();
      if (!named || x < freeFrom) continue;
      ctx.fillText(mark.name.slice(0, 30), x + 4, chartArea.top + 12);
      freeFrom = x + 8 + ctx.measureText(mark.name.slice(0, 30)).width;
    }
    ctx.restore();
  },
});

// The charts over time all have this x axis, and y axes of one width, so that they line up.
function timeOptions(y, format, showTimes) {
  return {
    interaction: { mode: "index", intersect: false },
    elements: { point: { radius: 0, hoverRadius: 3 }, line: { borderWidth: 1.5, stepped: "before" } },
    plugins: { tooltip: { callbacks: {
      title: ([item]) => page.duration(item.parsed.x),
      label: (item) => `${item.dataset.label}: ${format(item.parsed.y)}`,
    } } },
    scales: {
      x: { type: "linear", min: timeline.from_seconds, max: timeline.from_seconds + sliceCount * sliceSeconds,
        ticks: { display: showTimes, includeBounds: false, maxRotation: 0, align: "inner",
          callback: (seconds) => `${+seconds.toPrecision(9)} s` },
        afterFit(axis) { axis.paddingLeft = axis.paddingRight = 0; } },
      y: { beginAtZero: true, afterFit(axis) { axis.width = 112; }, ...y },
    },
  };
}

const overTime = (label, colour, values, more) => ({
  label, borderColor: colour, backgroundColor: `${colour}55`, ...more,
  data: [...values, values.at(-1)].map((y, slice) => ({ x: timeline.from_seconds + slice * sliceSeconds, y })),
});

function drawSizes(section) {
  const most = Math.max(...timeline.resident_bytes, ...timeline.capacity_bytes);
  page.chart(section, "Capacity and resident size over time", 175, {
    type: "line", plugins: [phaseMarks(true)],
    options: timeOptions(sizeAxis(1.2 * most || 4096), page.size, false),
    data: { datasets: [
      overTime("capacity", page.theme("--ink"), timeline.capacity_bytes, { backgroundColor: "transparent" }),
      overTime("resident", BLUE, timeline.resident_bytes, { fill: true }),
    ] },
  });
}

function drawRates(section) {
  const rate = (counts) => counts.map((count) => count / sliceSeconds);
  const ticks = { maxTicksLimit: 5, callback: (value) => `${page.short(value)}/s` };
  page.chart(section, "Faults a second over time", 160, {
    type: "line", plugins: [phaseMarks(false)],
    options: timeOptions({ stacked: true, ticks }, (value) => `${page.count(value)} a second`, false),
    data: { datasets: [
      overTime("first touches", GREEN, rate(timeline.first_touches), { fill: true, borderWidth: 1 }),
      overTime("refaults", ORANGE, rate(timeline.refaults), { fill: "-1", borderWidth: 1 }),
      overTime("soft faults", PURPLE, rate(timeline.soft_faults), { stack: "soft", hidden: true }),
    ] },
  });
}

const HEAT_STOPS = [[253, 222, 160], [240, 140, 60], [190, 45, 75], [80, 18, 105]];

function heatImage(most) {
  const canvas = Object.assign(page.element("canvas"), { width: sliceCount, height: data.heat.length });
  const context = canvas.getContext("2d"), image = context.createImageData(canvas.width, canvas.height);
  data.heat.forEach(({ faults }, row) => faults.forEach((count, slice) => {
    const place = Math.log(count) / Math.log(most + 1) * (HEAT_STOPS.length - 1), stop = Math.floor(place);
    if (!count) return;
    const colour = HEAT_STOPS[stop].map((low, i) => low + (HEAT_STOPS[stop + 1][i] - low) * (place - stop));
    image.data.set([...colour, 255], 4 * ((canvas.height - 1 - row) * sliceCount + slice));
  }));
  context.putImageData(image, 0, 0);
  return canvas;
}

function drawHeat(section) {
  const rows = data.heat, most = Math.max(...rows.map(({ faults }) => Math.max(...faults)));
  const image = heatImage(most), manyProcesses = rows.some(({ pid }) => pid !== rows[0].pid);
  const legend = `Faults by address, from 1 (pale) to ${page.count(most)} (dark) a cell. ` +
    `Addresses that never faulted are left out${manyProcesses ? ", and processes lie one above the other" : ""}.`;
  const caption = page.element("p", "caption", legend);
  const rowName = (row) => row && (manyProcesses ? [`pid ${row.pid}`, row.address] : row.address);
  const ticks = { maxTicksLimit: 7, precision: 0, font: { size: 10 }, callback: (row) => rowName(rows[row]) ?? "" };
  const options = timeOptions({ type: "linear", min: 0, max: rows.length, ticks, grid: { display: false } }, null, true);
  options.plugins = { legend: { display: false }, tooltip: { enabled: false } };
  options.layout = { padding: { top: 10 } };
  const cells = {
    id: "cells",
    beforeDatasetsDraw({ ctx, chartArea }) {
      ctx.imageSmoothingEnabled = false;
      ctx.drawImage(image, chartArea.left, chartArea.top, chartArea.width, chartArea.height);
    },
    afterEvent({ scales }, { event }) {
      const seconds = scales.x.getValueForPixel(event.x), row = rows[Math.floor(scales.y.getValueForPixel(event.y))];
      const count = row?.faults[Math.floor((seconds - timeline.from_seconds) / sliceSeconds)];
      caption.textContent = count === undefined || event.type === "mouseout" ? legend :
        `${page.count(count)} faults at ${page.duration(seconds)}, from ${row.address} in pid ${row.pid}`;
    },
  };
  page.chart(section, "Heat map of faults by address and time", 250,
    { type: "line", data: { datasets: [] }, options, plugins: [cells, phaseMarks(false)] });
  section.append(caption);
}

function drawTime() {
  const section = page.section("Memory and faults over time", { accuracy: accuracy.resident });
  drawSizes(section);
  drawRates(section);
  if (data.heat.length) drawHeat(section);
}

function drawCurve() {
  const sizes = timeline.capacity_bytes.map((bytes) => bytes ?? replay.enough_bytes);
  const mean = sizes.reduce((sum, bytes) => sum + bytes) / sizes.length;
  const ample = mean > replay.enough_bytes || timeline.capacity_bytes.every((bytes) => bytes === null);
  const varied = sizes.some((bytes) => bytes !== sizes[0]);
  const point = (x, faults) => ({ x, y: faults / replay.requests, faults });
  const curve = replay.curve.map(({ capacity_bytes: bytes, faults }) => point(bytes, faults));
  const right = 1.1 * replay.enough_bytes;
  const section = page.section("Miss-ratio curve", { accuracy: accuracy.curve, half: true,
    note: `LRU at each constant capacity, on the ${page.count(replay.requests)} observed touches. ` +
      `Below ${page.size(replay.window_bytes)} they tell nothing, but 'memtide size' does.${wholeRun}` });
  page.chart(section, "Miss ratio against capacity", 240, {
    type: "scatter",
    data: { datasets: [
      { label: `this run${ample ? ", which had more room" : varied ? ", at its mean capacity" : ""}`,
        data: [point(Math.min(mean, replay.enough_bytes), replay.faults)],
        backgroundColor: ORANGE, borderColor: ORANGE, pointRadius: 6, pointHoverRadius: 7, clip: false },
      { label: "LRU", data: [...curve, point(right, curve.at(-1).faults)], showLine: true, pointRadius: 0,
        borderColor: BLUE, backgroundColor: `${BLUE}22`, borderWidth: 2, fill: true },
    ] },
    options: {
      interaction: { mode: "nearest", axis: "x", intersect: false },
      plugins: { tooltip: { callbacks: {
        label: ({ raw }) => `${page.size(raw.x)}: ${page.count(raw.faults)} faults (${page.percent(raw.y)})` } } },
      scales: {
        x: sizeAxis(right),
        y: { beginAtZero: true, ticks: { maxTicksLimit: 6, callback: (share) => `${+(100 * share).toFixed(4)}%` } },
      },
    },
  });
}

// The policies keep their own order, since ranges that meet make no ranking.
function drawPolicies() {
  const ranged = replay.policies.filter((row) => row.policy !== run.policy && "faults_low" in row);
  const exactly = (label, faults, colour) => ({ label, low: faults, high: faults, colour });
  const bars = [
    exactly("lfd (bound)", replay.lfd_faults, GREEN),
    exactly(`${run.policy.split("/").pop()} (this run)`, replay.faults, ORANGE),
    ...ranged.map((row) => ({ label: row.policy, low: row.faults_low, high: row.faults_high, colour: BLUE })),
  ];
  const right = Math.min(3 * replay.faults, 1.1 * Math.max(...bars.map(({ high }) => high ?? Infinity)));
  const words = ({ low, high }) => high === low ? page.count(low) :
    `${page.count(low)} ${high === null ? "or more" : `to ${page.count(high)}`}`;
  const name = ({ label, high }) => high === null ? `${label} (no upper end)` :
    high > right ? `${label} (goes on to ${page.count(high)})` : label;
  const section = page.section("Policies side by side", { accuracy: accuracy.policies, half: true,
    note: "The faults that each policy may take under the same capacities. Where two bars overlap, this log cannot " +
      `tell which is better; 'memtide run --trace' and 'memtide sim --live' can.${wholeRun}` });
  page.chart(section, "Faults under each policy", 240, {
    type: "bar",
    data: { labels: bars.map(name), datasets: [
      { label: "faults", data: bars.map(({ low, high }) => [Math.min(low, right), Math.min(high ?? right, right)]),
        minBarLength: 4, backgroundColor: bars.map(({ colour }) => colour) },
    ] },
    options: {
      indexAxis: "y",
      plugins: { legend: { display: false }, tooltip: { callbacks: { label: (item) => words(bars[item.dataIndex]) } } },
      scales: { x: { min: 0, max: right, ticks: { maxTicksLimit: 6, includeBounds: false, callback: page.short } },
        y: { grid: { display: false }, ticks: { autoSkip: false } } },
    },
  });
}

function flameTree() {
  const nodes = data.flame.nodes.map(([name, , weight]) => ({ name: data.flame.names[name], weight, children: [] }));
  data.flame.nodes.forEach(([, parent], i) => (nodes[i].parent = nodes[parent])?.children.push(nodes[i]));
  nodes.forEach(({ children }) => children.sort((a, b) => a.name < b.name ? -1 : 1));
  return nodes[0];
}

function flameColour(name) {
  const hash = [...name].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 9973, 7);
  return `hsl(${14 + hash % 34} 88% ${68 + hash % 11}%)`;
}

function drawFlame() {
  const ROW_PIXELS = 19, NARROWEST = 0.003, root = flameTree();
  const section = page.section("Flame graph", { accuracy: weighsTime ? accuracy.stalls : accuracy.sites,
    note: `Width is ${weighsTime ? "time stalled" : data.weight}, and callers are above. ` +
      "Click a frame to zoom in, and one above it to zoom out." });
  const search = Object.assign(page.element("input"), { type: "search", placeholder: "Find a function" });
  const graph = page.element("div", "flame");
  let focus = root;

  function place(node, depth, left, width) {
    const frame = page.element("button", "frame", node.name);
    const amount = weighsTime ? page.duration(node.weight / 1e6) : `${page.count(node.weight)} ${data.weight}`;
    const found = search.value && node.name.toLowerCase().includes(search.value.toLowerCase());
    frame.title = `${node.name}\n${amount}, ${page.percent(node.weight / root.weight)}`;
    Object.assign(frame.style, { top: `${depth * ROW_PIXELS}px`, left: `${100 * left}%`, width: `${100 * width}%`,
      background: found ? "#c9a7f5" : flameColour(node.name) });
    frame.onclick = () => { focus = node; draw(); };
    graph.append(frame);
  }

  function placeSubtree(node, depth, left) {
    place(node, depth, left, node.weight / focus.weight);
    for (const child of node.children) {
      if (child.weight / focus.weight >= NARROWEST) placeSubtree(child, depth + 1, left);
      left += child.weight / focus.weight;
    }
  }

  function draw() {
    const callers = [];
    for (let node = focus.parent; node; node = node.parent) callers.unshift(node);
    graph.replaceChildren();
    callers.forEach((node, depth) => place(node, depth, 0, 1));
    placeSubtree(focus, callers.length, 0);
    graph.style.height = "0";
    graph.style.height = `${graph.scrollHeight}px`;
  }

  search.setAttribute("aria-label", search.placeholder);
  search.oninput = draw;
  section.prepend(search);
  section.append(graph);
  draw();
}

function drawRanking(title, rows, figure, columns) {
  if (!rows.length) return;
  page.table(page.section(title, { accuracy: accuracy[figure] }), [
    { title: `share of ${data.weight}`, kind: "share",
      value: (row) => Math.min(1, weightOf(row) / (weightOf(totals) || 1)) },
    { title: "faults", kind: "number", value: (row) => page.count(row.faults) },
    { title: "refaults", kind: "number", value: (row) => page.count(row.refaults) },
    { title: "stalled ≥", kind: "number", value: (row) => page.duration(row.stall_seconds) },
    ...columns,
  ], rows);
}

function drawRankings() {
  const code = (title, value) => ({ title, kind: "code", value });
  drawRanking("Call sites", data.sites, "sites",
    [code("site ← its most frequent callers", (row) => chain(row.stack.slice(0, 4)) || row.name)]);
  drawRanking("Allocations", data.allocations, "allocations", [
    { title: "holds", kind: "number", value: (row) => page.size(row.bytes) },
    { title: "cold", kind: "number", value: (row) => page.percent(row.cold_bytes / (row.bytes || 1)) },
    code("data allocated at ← its most frequent callers", (row) => chain(row.stack.slice(0, 4)) || row.name)]);
  drawRanking("Mappings", data.mappings, "counts", [{ title: "mapping", value: (row) => row.name },
    { title: "program", value: (row) => row.program }, code("made by", (row) => chain(row.made_by.slice(0, 4)))]);
  if (data.processes.length > 1)
    drawRanking("Processes", data.processes, "counts", [code("process", (row) => `${row.name} (${row.pid})`)]);
  if (data.threads.some(({ thread, pid }) => thread !== pid))
    drawRanking("Threads", data.threads, "counts", [code("thread", (row) => `${row.thread} in ${row.name}`)]);
  if (data.marks.length)
    drawRanking("Phases", data.phases, "counts", [code("phase", (row) => row.name || "[before any phase]")]);
}

drawHeading();
drawTiles();
drawTime();
if (replay?.curve.length > 1)
  drawCurve();
else if (replay?.requests)
  page.section("Miss-ratio curve", { note: "This log lacks the hits for one. 'memtide size -- COMMAND' measures it." });
if (replay?.refaults)
  drawPolicies();
if (data.flame.nodes.length > 1)
  drawFlame();
else if (!run.stack_period)
  page.section("Flame graph", { note: "This log has no stacks. Record with 'memtide run --stacks --log FILE'." });
drawRankings();
if (data.notes.length)
  page.section("Notes").append(...data.notes.map((note) => page.element("p", "", note)));
