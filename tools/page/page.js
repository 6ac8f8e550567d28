// Helpers for every page. Text goes in through text nodes only, so names from a program stay text.
"use strict";

const data = JSON.parse(document.getElementById("page-data").textContent);

const page = (() => {
  const main = document.querySelector("main");
  const theme = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();
  const colours = ["#2f7ed8", "#e8703a", "#2ca06c", "#9b62d6", "#d6455d", "#17a5b5", "#c49a12", "#d465b3",
                   "#7a8794", "#7f9c2b", "#8a5a44", "#4a55c7"];

  Chart.defaults.animation = false;
  Chart.defaults.maintainAspectRatio = false;
  Chart.defaults.color = theme("--faint");
  Chart.defaults.borderColor = theme("--rule");
  Chart.defaults.font.family = "system-ui, sans-serif";
  Chart.defaults.plugins.legend.align = "end";
  Object.assign(Chart.defaults.plugins.legend.labels, { boxWidth: 12, boxHeight: 8 });

  // Children are elements or strings; null is left out.
  function element(tag, className, ...children) {
    const made = document.createElement(tag);
    if (className) made.className = className;
    made.append(...children.filter((child) => child !== null && child !== undefined));
    return made;
  }

  const add = (child) => main.appendChild(child);
  const badge = (accuracy) => accuracy ? element("span", `badge ${accuracy}`, accuracy) : null;
  const digits = (number) => number.toLocaleString("en-US", { maximumSignificantDigits: 3 });

  function scaled(amount, base, units) {
    let unit = 0;
    for (; Math.abs(amount) >= base && unit + 1 < units.length; unit++) amount /= base;
    return `${digits(amount)}${units[unit]}`;
  }

  return {
    colours, element, theme,
    count: (number) => Math.round(number).toLocaleString("en-US"),
    short: (number) => scaled(number, 1000, ["", "k", "M", "G"]),
    size: (bytes) => bytes === null ? "max" : scaled(bytes, 1024, [" B", " KiB", " MiB", " GiB", " TiB"]),
    duration: (seconds) => seconds ? scaled(seconds * 1e9, 1000, [" ns", " µs", " ms", " s"]) : "0 s",
    percent: (share) => `${(100 * share).toFixed(1)}%`,

    header(title, subtitle) {
      document.title = `memtide: ${title}`;
      add(element("header", "", element("h1", "", title), element("p", "", subtitle)));
    },

    warning: (text) => add(element("div", "warning", text)),

    // Each is {name, value, note, accuracy}; an accuracy is "exact", "bound" or "estimate".
    tiles: (tiles) => add(element("div", "tiles", ...tiles.map(({ name, value, note, accuracy }) =>
      element("div", "tile", name, badge(accuracy), element("strong", "", value), element("p", "", note))))),

    section: (title, { note, accuracy, half } = {}) => add(element("section", half ? "half" : "",
      element("h2", "", title, badge(accuracy)), note ? element("p", "", note) : null)),

    // `config` is Chart.js's; `label` is for screen readers.
    chart(parent, label, heightPixels, config) {
      const canvas = element("canvas");
      canvas.setAttribute("role", "img");
      canvas.setAttribute("aria-label", label);
      parent.appendChild(element("div", "plot", canvas)).style.height = `${heightPixels}px`;
      return new Chart(canvas, config);
    },

    // Each column is {title, kind, value(row)}; a kind is "number", "code", "share" (0 to 1) or none.
    table(parent, columns, rows) {
      const cell = ({ kind, value }, row) => {
        if (kind !== "share") return element("td", kind, value(row));
        const made = element("td", kind, page.percent(value(row)));
        made.style.setProperty("--share", page.percent(value(row)));
        return made;
      };
      const heading = ({ title, kind }) => element("th", kind === "number" || kind === "share" ? "number" : "", title);
      parent.appendChild(element("div", "scroll", element("table", "", element("tr", "", ...columns.map(heading)),
        ...rows.map((row) => element("tr", "", ...columns.map((column) => cell(column, row)))))));
    },
  };
})();
