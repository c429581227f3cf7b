const BLUE = "#1f63b5", ORANGE = "#d9730d", GREY = "#8a93a3", GREEN = "#2b8a57", RED = "#c0392b";

async function loadPlotly() {
  const packed = atob(document.getElementById("plotly").textContent.trim());
  const bytes = Uint8Array.from(packed, (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = document.createElement("script");
  script.textContent = await new Response(stream).text();
  document.head.append(script);
}

function line(x, y, name, color) {
  return { x, y, name, mode: "lines", line: { color, width: 1.3 } };
}

// Panels one above the other, on one x axis. Each is [title, traces, axis options].
function draw(id, xTitle, panels, extra = {}) {
  const layout = {
    height: 90 + 170 * panels.length,
    margin: { l: 70, r: 20, t: 36, b: 45 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { title: { text: xTitle }, anchor: "y" + panels.length, zeroline: false },
    ...extra,
  };
  const traces = panels.flatMap(([title, lines, axis], i) => {
    const top = 1 - i / panels.length;
    layout[i ? "yaxis" + (i + 1) : "yaxis"] = {
      title: { text: title }, domain: [top - 1 / panels.length, top - 0.05], ...axis,
    };
    return lines.map((trace) => ({ ...trace, yaxis: i ? "y" + (i + 1) : "y" }));
  });
  document.getElementById(id).replaceChildren();
  Plotly.newPlot(id, traces, layout, { responsive: true, displaylogo: false, showSendToCloud: false });
}

loadPlotly().then(() => {
  const { envelope: e, sweep: s, waveform: w, black_box: b, marks } =
    JSON.parse(document.getElementById("data").textContent);
  const color = (name) => (name === "lit" ? GREEN : RED);
  const averaged = e.ms.length > 1 && e.ms[e.ms.length - 1] / e.ms.length > 0.5;
  const [one] = e.lamps, colors = [BLUE, ORANGE, GREEN, RED, "#7b4fa3", "#1d2330"];
  const each = (key, showlegend) =>
    e.lamps.map((lamp, i) => ({ ...line(e.ms, lamp[key], `lamp ${i + 1}`, colors[i]), legendgroup: `${i}`, showlegend }));
  draw("envelope", "ms", e.lamps.length > 1 ? [["mA", each("ma", true)], ["V", each("v", false)]] : [
    ["mA", [line(e.ms, one.ma, "current, RMS", BLUE), ...(averaged ? [line(e.ms, e.mean_ma, "mean", GREEN)] : [])]],
    ["V", [line(e.ms, one.peak_v, "voltage, peak", GREY), line(e.ms, one.v, "voltage, RMS", ORANGE)]],
  ], {
    shapes: marks.map(([x, name]) => ({
      type: "line", x0: x, x1: x, y0: 0, y1: 0.95, yref: "paper", line: { color: color(name), width: 1, dash: "dot" },
    })),
    annotations: marks.map(([x, text]) => ({
      x, y: 1, yref: "paper", text, showarrow: false, font: { color: color(text) },
    })),
  });
  if (s.ms.length) {
    draw("sweep", "ms", [
      ["kHz", [line(s.ms, s.khz, "drive frequency", BLUE)]],
      ["V", [line(s.ms, s.v, "voltage, RMS", ORANGE)]],
    ]);
  }
  if (w.t_us.length) {
    const { names } = w, bit = (name) => ["a_hi", "a_lo", "b_hi", "b_lo"].indexOf(name);
    const gates = names.map((name, i) => ({
      x: w.t_us, y: w.gates.map((g) => 3 - i + 0.7 * ((g >> bit(name)) & 1)), name, showlegend: false,
      mode: "lines", line: { shape: "vh", color: "#1d2330", width: 1 }, hoverinfo: "x+name",
    }));
    draw("waveform", `µs from ${w.from_ms} ms`, [
      ["", gates, { tickvals: names.map((_, i) => 3.35 - i), ticktext: names, showgrid: false, zeroline: false }],
      ["V", [line(w.t_us, w.v, "lamp voltage", ORANGE)]],
      ["mA", [line(w.t_us, w.ma, "lamp current", BLUE), line(w.t_us, w.winding_ma, "winding current", GREY)]],
    ]);
  }
  if (b.length) {
    const x = b.map((r) => -r.before_ms), column = (name) => b.map((r) => r[name]);
    draw("black_box", "ms from the latch", [
      ["mA", [line(x, column("winding_ma"), "OC_SNS", GREY), line(x, column("ma"), "ISNS", BLUE)]],
      ["V", [line(x, column("peak_v"), "OV_SNS, peak", GREY), line(x, column("v"), "OV_SNS", ORANGE)]],
    ]);
  }
});
