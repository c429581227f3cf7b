const BLUE = "#1f63b5", ORANGE = "#d9730d", GREY = "#8a93a3", GREEN = "#2b8a57", RED = "#c0392b";
const COLORS = [BLUE, ORANGE, GREEN, RED, "#7b4fa3", "#1d2330"];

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

// Plotly's own legend and toolbar cover the plot on a narrow screen. This legend wraps as text.
function legend(traces) {
  const row = Object.assign(document.createElement("div"), { className: "legend" });
  for (const trace of traces.filter((t) => t.showlegend !== false)) {
    const item = document.createElement("span"), stroke = document.createElement("i");
    stroke.style.color = trace.line.color;
    item.append(stroke, trace.name);
    row.append(item);
  }
  return row;
}

// Panels one above the other, on one x axis. Each is [title, traces, axis options].
function draw(id, xTitle, panels, extra = {}) {
  const narrow = innerWidth < 600;
  const layout = {
    height: 90 + 170 * panels.length,
    margin: { l: narrow ? 52 : 70, r: narrow ? 8 : 20, t: narrow ? 10 : 30, b: 45 },
    showlegend: false,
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
  document.getElementById(id).before(legend(traces));
  const toolbar = narrow ? { displayModeBar: false } : {};
  Plotly.newPlot(id, traces, layout, { responsive: true, displaylogo: false, showSendToCloud: false, ...toolbar });
}
