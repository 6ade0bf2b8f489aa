// Draws each <canvas data-chart="id"> from the JSON in the element of that id: {lines, percent}. See portal/charts.py.
(() => {
  const DAY = 86400000;
  const COLOURS = ["#1d5c96", "#c2571a", "#2e7d5b", "#8a4fa3", "#a3893a", "#b23a55", "#3b9bb3", "#6b7280"];
  const MARKERS = { restated: ["rectRot", "#b23a55"], indicative: ["triangle", "#c2571a"] };
  const iso = (day) => new Date(day * DAY).toISOString().slice(0, 10);

  // Ticks on round dates: years, months or days, whichever the range calls for.
  function dateTicks(axis) {
    const span = axis.max - axis.min, room = Math.max(2, Math.floor(axis.chart.width / 95));
    const months = [1, 2, 3, 6, 12, 24, 60, 120].find((step) => span / (step * 30.4) <= room) || 240;
    const ticks = [];
    if (span < 60) {
      for (let day = Math.ceil(axis.min); day <= axis.max; day += Math.max(1, Math.ceil(span / room))) ticks.push(day);
    } else {
      const year = new Date(axis.min * DAY).getUTCFullYear();
      for (let month = Math.floor((year * 12) / months) * months; ; month += months) {
        const day = Date.UTC(Math.floor(month / 12), month % 12, 1) / DAY;
        if (day > axis.max) break;
        if (day >= axis.min) ticks.push(day);
      }
    }
    axis.ticks = ticks.map((value) => ({ value }));
    axis.labelLength = span < 60 ? 10 : months < 12 ? 7 : 4;
  }

  function dataset(line, position) {
    const [pointStyle, markerColour] = MARKERS[line.marker] || [];
    const colour = markerColour || COLOURS[position % COLOURS.length];
    return {
      label: line.label,
      data: line.points.map(([x, y]) => ({ x, y })),
      borderColor: colour,
      backgroundColor: colour,
      borderWidth: 1.5,
      showLine: !line.marker,
      pointStyle,
      pointRadius: line.marker ? 5 : line.points.length === 1 ? 3 : 0,
      segment: line.dashedUntil ? { borderDash: ({ p1 }) => (p1.parsed.x <= line.dashedUntil ? [2, 2] : undefined) } : undefined,
    };
  }

  function draw(canvas) {
    const { lines, percent } = JSON.parse(document.getElementById(canvas.dataset.chart).textContent);
    const figure = (value, digits) =>
      value.toLocaleString("en-GB", { style: percent ? "percent" : "decimal", maximumFractionDigits: digits });
    const ink = getComputedStyle(canvas).color, grid = { color: "rgba(128, 128, 128, 0.15)" };
    Chart.getChart(canvas)?.destroy();
    new Chart(canvas, {
      type: "line",
      data: { datasets: lines.map(dataset) },
      options: {
        animation: false,
        parsing: false,
        maintainAspectRatio: false,
        interaction: { mode: "nearest", axis: "x", intersect: false },
        scales: {
          x: {
            type: "linear",
            bounds: "data",
            grid,
            afterBuildTicks: dateTicks,
            ticks: { color: ink, maxRotation: 0, callback(day) { return iso(day).slice(0, this.labelLength); } },
          },
          y: { grid, ticks: { color: ink, callback: (value) => figure(value, 2) } },
        },
        plugins: {
          legend: { display: lines.length > 1, position: "bottom", labels: { color: ink, usePointStyle: true } },
          tooltip: {
            callbacks: {
              title: ([first]) => iso(first.parsed.x),
              label: (item) => `${item.dataset.label}: ${figure(item.parsed.y, percent ? 2 : 4)}`,
            },
          },
        },
      },
    });
  }

  const drawAll = (event) => event.target.querySelectorAll("canvas[data-chart]").forEach(draw);
  document.addEventListener("DOMContentLoaded", drawAll);
  document.addEventListener("htmx:afterSettle", drawAll);
})();
